"""The reasons for a cycle to differ from the usual. `effects.py` has their interface."""
