"""What the report shows of one item."""
