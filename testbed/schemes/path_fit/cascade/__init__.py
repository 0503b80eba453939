"""The search for a UE with few antennas, which learns the cascade from several beams under each pattern."""
