"""A result as one HTML file, which needs no service and no network."""
