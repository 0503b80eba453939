"""Schemes that search for a pattern on received power."""
