"""The steps from a table of option quotes to a clean chain; `reader` puts them in order."""
