"""The release's version, readable without importing anything else."""

VERSION = "0.6.0"
