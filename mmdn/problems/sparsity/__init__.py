"""Which first and second derivatives of a traced program can be other than zero, and how to get those cheaply."""
