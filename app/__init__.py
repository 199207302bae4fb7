"""The service around the library: HTTP API, store and command line."""


class SetupError(Exception):
    """Something that the operator must correct. The command line prints it as one line."""
