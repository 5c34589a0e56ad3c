"""Batches over a grid of scenarios. See docs/sweeps.md."""
