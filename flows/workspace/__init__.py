"""A shop's folder: the sales it has kept, its settings and its runs, and the processes that serve it."""
