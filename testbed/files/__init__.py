"""Readers of the files that users bring: arrays, tables and network parameters."""
