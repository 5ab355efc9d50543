"""A shop's folder, in rooms: its ledger, its sales files, its feeds, its runs, and the week that follows from them."""
