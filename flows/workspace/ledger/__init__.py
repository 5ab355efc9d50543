"""The ledger: one SQLite file with all that a shop knows. What it can derive from that is in `week`."""
