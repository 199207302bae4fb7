"""Problems as Python functions and files: how they are called, traced and checked."""
