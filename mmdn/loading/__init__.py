"""From each way of stating a problem to its `Model`. `opening.py` tells which way a given thing is."""
