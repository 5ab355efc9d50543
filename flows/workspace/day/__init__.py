"""The day's work on the order lines: ordering them, checking them in, and sharing out what is short."""
