"""JSON, TOML and YAML. Each module has `load(text)`, and `places(text)`, which gives each part's path and line."""
