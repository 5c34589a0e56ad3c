"""The paper's experiments, reproduced. See docs/paper.md."""
