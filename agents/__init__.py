"""Who decides: owners, their strategies, and the contracts between them."""
