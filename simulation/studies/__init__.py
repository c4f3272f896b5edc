"""Studies: many runs or clearings that answer one question."""
