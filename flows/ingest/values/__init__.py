"""Text to dates, times and numbers."""
