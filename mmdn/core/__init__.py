"""Points, dominance, indicators and errors: what every other layer uses."""
