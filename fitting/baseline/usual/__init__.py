"""The demand of an ordinary cycle."""
