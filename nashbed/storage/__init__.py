"""The run folder: what goes into it, and reading it back. See docs/run-folder.md."""

FORMAT = 1
