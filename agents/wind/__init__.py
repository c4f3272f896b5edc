"""Wind producers and the quantities that they offer."""
