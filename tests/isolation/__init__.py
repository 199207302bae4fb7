"""A package, so that the fork server starts once, and ends with the last of these tests."""
