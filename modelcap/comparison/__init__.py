"""Out-of-sample prices and one-day VaR (Lehar, Scheicher and Schittenkopf 2001)."""
