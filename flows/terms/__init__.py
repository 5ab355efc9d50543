"""What the user states: settings, the items sheet, the calendar, cycles and scenarios."""
