"""A run's folder: its database, what made its rows, and the files that are written from it."""
