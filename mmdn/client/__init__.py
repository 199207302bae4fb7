"""Runs on a service. Nothing here imports JAX."""
