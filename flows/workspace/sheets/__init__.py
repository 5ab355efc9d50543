"""The ledger as sheets: for a plan, for `export`, and from `import`."""
