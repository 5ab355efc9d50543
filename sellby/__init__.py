"""Order schedules for perishable goods."""
