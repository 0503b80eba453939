"""Steps that several schemes share."""
