"""The days ahead: the schedule, the kitchen's totals, ingredients and suppliers."""
