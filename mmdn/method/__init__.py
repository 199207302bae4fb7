"""From a problem to a front: the search, the survey and MMD-Newton."""
