"""Stores an upload for a worker to try. Nothing of it runs in this process."""

import logging
from pathlib import PureWindowsPath
from typing import Any

from app.broker.client import CHECK_PROBLEMS
from app.errors import Invalid, InvalidProblem, QueueFull, SandboxUnavailable
from app.http.bodies import Part
from app.http.services import Services
from app.limits import check_limit, check_problem_size
from app.problems.resolution import from_formulas
from app.store import problems
from mmdn.core.errors import InputError
from mmdn.files.formula_file import read_formula_file
from mmdn.files.text import decode

log = logging.getLogger(__name__)


def store_formulas(services: Services, owner: str, text: bytes) -> str:
    check_limit(services.config, "max_source_kb", len(text) / 1024, "kB of formulas", None)
    try:
        formulas = read_formula_file(text)
    except InputError as error:
        raise InvalidProblem(error.message, field=error.field, line=error.line, column=error.column) from None
    resolved = from_formulas(formulas)
    check_problem_size(services.config, resolved.description, None)
    return _queue_check(services, owner, formulas.name, resolved.source)


def store_file(services: Services, owner: str, file: Part) -> str:
    path = PureWindowsPath((file.filename or "")[-200:])  # It splits at both kinds of slash.
    if path.suffix.lower() == ".json":
        return store_formulas(services, owner, file.data)
    check_limit(services.config, "max_source_kb", len(file.data) / 1024, "kB in a Python file", "file")
    try:
        text = decode(file.data, python=True)
    except InputError as error:
        raise InvalidProblem(error.message, field="file", line=error.line) from None
    source = {"kind": "python", "text": text, "filename": path.name or "problem.py"}
    return _queue_check(services, owner, path.stem or "problem", source)


def refusal(error: dict[str, Any]) -> Invalid:
    """The reply to an upload whose check ended with this Failure."""
    kind = SandboxUnavailable if error["code"] == "sandbox_unavailable" else InvalidProblem
    return kind(error["message"], field=error["field"], line=error["line"], column=error["column"])


def _queue_check(services: Services, owner: str, name: str, source: dict[str, Any]) -> str:
    with services.database.write() as connection:
        if problems.count_queued(connection, owner) >= (limit := services.config.max_queued):
            raise QueueFull(f"You have {limit:,} problems waiting for their check (MMDN_MAX_QUEUED).")
        problem_id = problems.add(connection, owner, name, source)
    services.broker.nudge(CHECK_PROBLEMS)
    log.info("uploaded", extra={"problem": problem_id, "owner": owner})
    return problem_id
