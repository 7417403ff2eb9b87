"""Alembic migrations, applied by `modelcap migrate` and `modelcap serve`."""
