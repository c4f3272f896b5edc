"""The clearing problem in Pyomo. Each file under `kinds` adds one kind of participant."""
