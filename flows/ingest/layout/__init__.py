"""Cells to a table, and its columns to roles."""
