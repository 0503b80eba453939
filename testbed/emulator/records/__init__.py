"""What an episode leaves behind: the trace, the result columns, and the log of a training."""
