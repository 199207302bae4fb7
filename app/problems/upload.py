"""Stores an upload for a worker to try. Nothing of it runs in this process."""

import logging
from collections.abc import Mapping, Sequence
from pathlib import PureWindowsPath
from typing import Any

from app.broker.client import CHECK_PROBLEMS
from app.config import Config
from app.errors import Invalid, InvalidProblem, QueueFull, SandboxUnavailable
from app.http.bodies import Part
from app.http.services import Services
from app.limits import check_limit, check_problem_size
from app.problems.resolution import Resolved, check_formulas_size, from_formulas
from app.store import data, problems
from mmdn.core.errors import InputError
from mmdn.files.formats import classify_problem
from mmdn.files.formula_file import read_fields, read_formula_file
from mmdn.files.plan_files import GivenFiles
from mmdn.files.text import decode
from mmdn.problems.formulas.spec import FormulaProblem
from mmdn.problems.python.data import check_names

_MB = 2**20
# An unsaved upload is needed until its job is submitted, and an owner may work in a few tabs at once.
_UNSAVED_KEPT = 4

log = logging.getLogger(__name__)


def checked_formulas(
    config: Config, text: bytes, default_name: str = "", files: Mapping[str, bytes] | None = None
) -> Resolved:
    """Refuses formulas for all that can be found without computing them."""
    check_limit(config, "max_source_kb", len(text) / 1024, "kB of formulas", None)
    given = GivenFiles(files or {})
    try:
        formulas = read_formula_file(text, given)
    except InputError as error:
        raise InvalidProblem.of(error) from None
    given.refuse_unused()
    if files:
        check_formulas_size(config, formulas, "data")
    if default_name.strip() and formulas.name == FormulaProblem.model_fields["name"].default:
        formulas = formulas.model_copy(update={"name": " ".join(default_name.split())})
    resolved = from_formulas(formulas)
    check_problem_size(config, resolved.description, None)
    return resolved


def unchecked_fields(config: Config, file: Part) -> dict[str, Any]:
    check_limit(config, "max_source_kb", len(file.data) / 1024, "kB of formulas", "file")
    if _kind(file) == "python":
        raise InvalidProblem("The file is Python code, not formulas. Upload it to /v1/problems.", field="file")
    try:
        return read_fields(file.data)
    except InputError as error:
        raise InvalidProblem.of(error) from None


def store_formulas(
    services: Services, owner: str, text: bytes, filename: str | None = None, parts: Sequence[Part] = ()
) -> str:
    """The rows of their tables are read into them. The files are kept as they came too, to be had back."""
    files = _data_files(services.config, parts, filename or "")
    source = checked_formulas(services.config, text, PureWindowsPath(filename or "").stem, files).source
    if filename:
        source["original"] = {"text": decode(text), "filename": filename}
    if files:
        source["data_id"] = data.set_id(owner, files)
    return _queue_check(services, owner, source["spec"]["name"], source, files)


def store_file(services: Services, owner: str, file: Part, parts: Sequence[Part], is_saved: bool = True) -> str:
    """Python that is not saved has no name."""
    path = PureWindowsPath((file.filename or "")[-200:])  # It splits at both kinds of slash.
    parts = [part for part in parts if not part.is_untouched]
    if _kind(file) == "formulas":
        return store_formulas(services, owner, file.data, path.name, parts)
    check_limit(services.config, "max_source_kb", len(file.data) / 1024, "kB in a Python file", "file")
    try:
        text = decode(file.data, python=True)
    except InputError as error:
        raise InvalidProblem(error.message, field="file", line=error.line) from None
    source = {"kind": "python", "text": text, "filename": path.name or "problem.py"}
    if files := _data_files(services.config, parts, source["filename"]):
        source["data_id"] = data.set_id(owner, files)
    return _queue_check(services, owner, (path.stem or "problem") if is_saved else problems.UNSAVED, source, files)


def _kind(file: Part) -> str:
    try:
        return classify_problem(file.filename or "", file.data)
    except InputError as error:
        raise InvalidProblem.of(error.under("file")) from None


def _data_files(config: Config, parts: Sequence[Part], problem_file: str) -> dict[str, bytes]:
    if not all(part.filename for part in parts):
        raise InputError("Each data part must be a file with a name, as in `curl -F data=@wind.csv`.", field="data")
    check_limit(config, "max_data_files", len(parts), "data files in an upload", "data")
    check_limit(config, "max_data_mb", sum(len(part.data) for part in parts) / _MB, "MB of data in an upload", "data")
    check_names((part.filename or "" for part in parts), problem_file)
    files = {part.filename or "": part.data for part in parts}
    for name, content in files.items():
        if name.endswith(".py") and b"\0" in content:
            raise InputError(f"Python cannot import {name!r}: it is UTF-16 or binary. Save it as UTF-8.", field="data")
    return files


def refusal(error: dict[str, Any]) -> Invalid:
    """The reply to an upload whose check ended with this Failure."""
    kind = SandboxUnavailable if error["code"] == "sandbox_unavailable" else InvalidProblem
    return kind(error["message"], field=error["field"], line=error["line"], column=error["column"])


def _queue_check(services: Services, owner: str, name: str, source: dict[str, Any], files: Mapping[str, bytes]) -> str:
    with services.database.write() as connection:
        if problems.count_queued(connection, owner) >= (limit := services.config.max_queued):
            raise QueueFull(f"You have {limit:,} problems waiting for their check (MMDN_MAX_QUEUED).")
        if name == problems.UNSAVED:
            problems.remove_unsaved(connection, owner, keep=_UNSAVED_KEPT)
        is_new = files and data.add(connection, owner, source["data_id"], files)
        problem_id = problems.add(connection, owner, name, source)
        if is_new or name == problems.UNSAVED:
            data.release_unused(connection, owner)
        if is_new:
            what = "MB of data for each owner, kept until its problems, jobs and studies are deleted"
            check_limit(services.config, "max_stored_data_mb", data.stored_bytes(connection, owner) / _MB, what, "data")
    services.broker.nudge(CHECK_PROBLEMS)
    log.info("uploaded", extra={"problem": problem_id, "owner": owner})
    return problem_id
