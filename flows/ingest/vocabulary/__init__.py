"""Header words and till layouts, as data: a file for each language, and for each till."""
