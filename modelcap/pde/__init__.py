"""Finite differences for any of the models: the grid, the operator, and steps in time."""
