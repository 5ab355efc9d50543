"""Files as shops have them in; one sales table out."""
