"""A synthetic bakery to try an empty workspace with."""
