"""The ways to a front. `choice.py` picks one for a job, and each gives an `Outcome`."""
