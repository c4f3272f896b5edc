"""What runs any study: its jobs, seeds, workers and folder."""
