"""RTS-GMLC's source data."""
