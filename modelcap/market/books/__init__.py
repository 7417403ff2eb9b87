"""The steps from a table of positions to their specs."""
