"""The sales table in; each item's demand by cycle and period out."""
