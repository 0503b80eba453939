"""Learning the surface from short bursts of patterns, and tracking it. See docs/path-fit.md."""
