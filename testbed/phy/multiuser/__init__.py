"""Several UEs at once: their precoders, and what each one's receiver makes of the others' streams."""
