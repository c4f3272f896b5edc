"""From a column on a timeline to a value for each period."""
