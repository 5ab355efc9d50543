"""What people type on the pages, kept in entries.sqlite."""
