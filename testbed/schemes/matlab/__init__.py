"""Schemes written in MATLAB, which run in an interpreter beside the worker."""
