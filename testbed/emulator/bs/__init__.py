"""The base station, which reaches the world only through a front end."""
