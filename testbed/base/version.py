"""The release's version, readable without importing anything else."""

VERSION = "0.5.0"
