"""The simulation, its run folder, its studies and its command line."""
