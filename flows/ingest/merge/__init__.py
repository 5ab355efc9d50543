"""Several tables to one sales table, with no sale counted twice."""
