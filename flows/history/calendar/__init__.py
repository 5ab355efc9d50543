"""The calendar laid over the sales: holidays, closures, the user's events, and the days that shops live by."""
