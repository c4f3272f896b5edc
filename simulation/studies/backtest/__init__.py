"""How near the day-ahead prices of a case come to those of a real market."""
