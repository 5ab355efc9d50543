"""The cycles and deliveries that a plan covers, and each item's inputs for them."""
