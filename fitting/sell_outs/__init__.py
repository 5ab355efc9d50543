"""Telling when sales were limited by supply: from their times, from the plans that were made, or from their spread."""
