"""The speed targets, each beside its peer. `docs/performance.md` has the table."""
