"""The former name of objects.py, which sweeps/grid.py still imports."""

from nashbed.scenario.objects import is_graph, plain

__all__ = ["is_graph", "plain"]
