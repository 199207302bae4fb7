"""Gaussian processes that stand in for what is costly to measure."""
