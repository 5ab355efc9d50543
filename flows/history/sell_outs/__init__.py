"""What sold out, from the best evidence that the shop has: a stock record, its plans, or the times of its sales."""
