"""Goods that keep: what is on the shelf, and the days ahead of it."""
