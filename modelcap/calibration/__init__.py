"""Fitting models to quotes, and weighted sets of models."""
