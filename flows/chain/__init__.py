"""A chain's plan, with groups of stores as the unit of work."""
