"""Runs that are asked for and told over time. Only `campaign` imports JAX, and only once it is asked."""
