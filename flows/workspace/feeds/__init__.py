"""Sales that arrive by themselves."""
