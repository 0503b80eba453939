"""Running each scheme only as long as the key `precision` asks."""
