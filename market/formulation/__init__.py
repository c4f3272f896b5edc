"""The clearing problem in Pyomo: its variables, its parameters and its equations.

Equation numbers are those of two papers by Paterakis and others: that of 2018 on risk-aware
reserves, and that of 2015 on industrial reserves. Start with `system.py`, and then read `kinds/`.
"""
