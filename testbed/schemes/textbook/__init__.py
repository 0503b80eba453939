"""The baselines that most papers start from: least squares, LMMSE and random phases."""
