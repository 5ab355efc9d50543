"""A run: its folder and record, what it recommends, and how the earlier plans came out."""
