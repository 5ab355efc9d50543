"""Goods that keep: deliveries overlap on the shelf, and what is left today is sold tomorrow."""
