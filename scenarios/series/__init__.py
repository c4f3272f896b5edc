"""A case's series, laid on its calendar."""
