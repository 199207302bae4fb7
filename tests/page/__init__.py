"""A package, so that the browser and the service start once, and end with the last of these tests."""
