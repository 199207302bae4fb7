"""A package, so that the service starts once, and ends with the last of these tests."""
