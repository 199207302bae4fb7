"""The parts of `mmdn run`."""
