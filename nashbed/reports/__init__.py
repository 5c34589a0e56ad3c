"""The report on a run or a batch, with its figures. See docs/results.md."""
