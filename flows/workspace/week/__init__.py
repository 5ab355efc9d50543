"""The order lines, derived from the ledger and the clock. Every page, print-out, download and notice shows these."""
