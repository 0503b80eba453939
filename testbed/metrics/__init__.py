"""Columns of one's own: what a metric sees of a block, and the built-in ones."""
