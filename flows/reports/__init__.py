"""Plans in; pages, workbooks and CSV files out."""
