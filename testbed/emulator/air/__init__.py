"""The air between the nodes: the true channel on each link, the noise, and the receivers of the data."""
