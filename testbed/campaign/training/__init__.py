"""Which schemes did not train the surface, and why."""
