"""Infers a Gaussian posterior of the cascade from the pilots so far, and learns its prior from them."""
