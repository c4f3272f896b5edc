"""How each kind of offer enters the clearing problem."""
