"""The pages at `/`: plain ES modules under `static/`, and the data that only they need."""
