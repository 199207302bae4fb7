"""Quantities that scatter: how they are declared, their distributions, and statistics of what depends on them.

Each scattered number is a function of one standard normal number, and those are independent. `u` holds d of them.
"""
