"""Fits the two hops where plane waves fail, by learning their angular power spectra at the surface."""
