"""A scheme's training with no clock and no truth: requests become soundings, and samples become the beamforming."""
