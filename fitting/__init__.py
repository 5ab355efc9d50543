"""Demand history in; baselines, fitted distributions, K-S tests and additivity out. No I/O."""
