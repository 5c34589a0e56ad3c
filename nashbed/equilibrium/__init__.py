"""The reference equilibrium, and the best responses that verify it."""
