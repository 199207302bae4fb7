"""Problems as Python files."""
