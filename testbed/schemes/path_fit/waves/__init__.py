"""The fit of a few plane waves to each link."""
