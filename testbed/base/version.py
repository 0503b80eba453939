"""The release's version, readable without importing anything else."""

VERSION = "0.7.0"
