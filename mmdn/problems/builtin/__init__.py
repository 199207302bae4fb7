"""The built-in problems: their catalogue, functions and true fronts."""
