"""A table's rows to sales lines, with an account of every row."""
