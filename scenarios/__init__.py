"""The world: cases, the files they name, and what is uncertain in them."""
