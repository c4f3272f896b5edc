"""Industrial loads."""
