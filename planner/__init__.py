"""Demand distributions and costs in; order rules with exact and simulated profit out. No I/O."""
