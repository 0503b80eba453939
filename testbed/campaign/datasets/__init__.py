"""Data sets for learned schemes: making their samples, and saving them."""
