"""The run folder: what goes into it, and reading it back. See docs/measures.md."""

FORMAT = 1
