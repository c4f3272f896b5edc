"""Customers, demand-response programs, and how load answers them."""
