"""The case: its schema, and loading, checking, changing and saving it."""
