"""The shortcuts of each kind of offer. A kind that has none here is solved as written."""
