"""The kinds of `Source`: where a model's values come from."""
