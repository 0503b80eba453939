"""What `check` and `contract` verify."""
