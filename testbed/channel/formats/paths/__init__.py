"""Lists of ray-traced paths: their rows, columns, units and users."""
