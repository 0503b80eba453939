"""From a history of pilots to a Gaussian belief about the cascade."""
