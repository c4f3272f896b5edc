"""Forward contracts, which are settled in money on the day-ahead price."""
