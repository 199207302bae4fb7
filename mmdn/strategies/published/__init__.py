"""The `published` variant: the paper's Algorithm 1, with the corrections that docs/published.md lists."""
