"""A run's results: its tables, the folder that keeps them safely, and their export."""
