"""From a Pyomo model to matrices, and from matrices to a proven schedule. It knows no market."""
