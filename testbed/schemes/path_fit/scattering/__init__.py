"""The fit of each hop's power over the surface's directions, where plane waves do not fit."""
