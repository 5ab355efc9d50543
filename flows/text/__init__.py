"""What every room shares: the user's errors, names, and the wording of messages."""
