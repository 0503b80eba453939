"""Schemes that fit a model of the cascade to a few periods."""
