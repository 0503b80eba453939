"""The two-hop search, which estimates H_IB and H_UI from a pattern for each pilot. It suits many UE antennas."""
