"""Reference sets: fill a front evenly, and reduce it to μ centres."""
