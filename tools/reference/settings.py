"""The service's settings, from `Config`."""

from app.config import Config
from tools.reference.markdown import format_table, format_value


def describe_settings() -> list[str]:
    limits = [name for name in Config.model_fields if name.startswith("max_")]
    others = [name for name in Config.model_fields if name not in limits]
    return [
        "# The service's settings",
        "These are environment variables. [Running a service](../operations.md#settings) says how they are read.",
        _tabulate(others),
        "## Limits",
        _tabulate(limits),
    ]


def _tabulate(names: list[str]) -> str:
    rows = []
    for name in names:
        field = Config.model_fields[name]
        has_default = field.default_factory is None and field.default not in (None, "")
        default = format_value(field.default) if has_default else ""
        rows.append([f"`MMDN_{name.upper()}`", default, field.description or ""])
    return format_table(["Variable", "Default", "Meaning"], rows)
