"""The search for a UE with many antennas, which learns the two hops from a pattern for each pilot."""
