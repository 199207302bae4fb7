"""The default variant: survey the front, lay an even reference set on it, and run MMD-Newton."""
