"""Newton steps on a set of points, under each point's own constraints."""
