"""Fits a few plane waves to each hop, by matching pursuit with off-grid refinement."""
