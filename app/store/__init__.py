"""The database, which is the only truth. Functions here take a connection and never commit."""
