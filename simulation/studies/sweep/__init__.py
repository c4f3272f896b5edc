"""How do results move with a case's fields?"""
