"""Models of one price fitted to its own history, and the risk that their estimates leave."""
