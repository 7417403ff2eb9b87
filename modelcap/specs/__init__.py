"""Claims, models, requests and results, as they travel in JSON. Imports no numba."""
