"""What is measured about a run, and the verdict on it. See docs/measures.md."""
