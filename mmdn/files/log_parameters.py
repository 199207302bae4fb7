"""The `parameters` under which a log's values were computed. A hidden file beside the log holds them."""

import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from mmdn.core.errors import InputError


def note_parameters(log: Path, parameters: Mapping[str, float]) -> None:
    """For a log that has no rows yet. It is of use without this note too, so a failure ends no run."""
    with suppress(OSError):
        _name_note(log).write_text(json.dumps(dict(parameters)), "utf-8")


def check_parameters(log: Path, parameters: Mapping[str, float]) -> None:
    """Raises InputError if the log was begun with other parameters. One without a note is taken on trust."""
    try:
        noted = json.loads(_name_note(log).read_bytes())
    except (OSError, ValueError):
        return
    if noted != parameters:
        earlier = f"the parameters {json.dumps(noted, ensure_ascii=False)}" if noted else "no parameters"
        message = f"The log {log} was made with {earlier}, so its values may not hold for these. Name a new log."
        raise InputError(message, field="log")


def _name_note(log: Path) -> Path:
    return log.with_name(f".{log.name}.parameters")
