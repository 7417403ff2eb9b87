"""The steps from a table of yields to zero rates."""
