"""The live page. See docs/results.md."""
