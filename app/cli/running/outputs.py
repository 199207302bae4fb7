"""The files that a run writes. They are checked before it begins, so that a typo costs no result."""

import errno
import os
import sys
import tempfile
from argparse import Namespace
from collections.abc import Mapping, Sequence
from pathlib import Path

from app.cli.running.exits import Exit, RunError
from app.cli.running.order import Solved
from mmdn.results.design import write_workbook

STANDARD_OUTPUT = "-"
_KINDS = ("csv", "json", "choice", "plot", "suggestions", "insights", "report")


def planned_outputs(arguments: Namespace, inputs: Sequence[Path]) -> dict[str, str]:
    """The file for each kind of output that was asked for. Nothing is changed yet."""
    outputs = {kind: name for kind in _KINDS if (name := getattr(arguments, kind, None)) is not None}
    taken = {_identity(str(path)): "an input of this run" for path in inputs}
    if getattr(arguments, "log", None) is not None:
        if (identity := _identity(arguments.log)) in taken:
            raise RunError(Exit.BAD_INPUT, f"--log: {arguments.log} is already {taken[identity]}. Choose another file.")
        taken[identity] = "the file for --log"
    for kind, name in outputs.items():
        identity = name if name == STANDARD_OUTPUT else _identity(name)
        if identity in taken:
            raise RunError(Exit.BAD_INPUT, f"--{kind}: {name} is already {taken[identity]}. Choose another file.")
        taken[identity] = f"the file for --{kind}"
        if kind == "plot" and not name.lower().endswith((".svg", ".png")):
            raise RunError(Exit.BAD_INPUT, f"--plot: The name must end in .svg or .png, and {name} does not.")
        if kind == "report" and name.lower().endswith((".pdf", ".docx")):
            raise RunError(Exit.BAD_INPUT, "--report: It is HTML. Name it .html, and print it to PDF from a browser.")
        if name != STANDARD_OUTPUT and (obstacle := _obstacle(name)):
            raise RunError(Exit.BAD_INPUT, f"--{kind}: Cannot write {name}: {obstacle}.")
    return outputs


def _identity(name: str) -> object:
    """Equal for two names of one file."""
    return (os.stat(name).st_dev, os.stat(name).st_ino) if os.path.exists(name) else os.path.realpath(name)


def _obstacle(name: str) -> str | None:
    if os.path.isdir(name):
        return os.strerror(errno.EISDIR)
    if os.path.isfile(name) and os.access(name, os.W_OK):
        return _find_lock(name)
    if os.path.exists(name):
        return None if os.access(name, os.W_OK) else os.strerror(errno.EACCES)
    try:
        open(name, "wb").close()
        os.remove(os.path.realpath(name))
    except OSError as error:
        return error.strerror
    return None


def _find_lock(name: str) -> str | None:
    """On Windows, only opening a file shows that another program holds it. Nothing in it changes."""
    try:
        os.close(os.open(name, os.O_WRONLY))
    except PermissionError:
        return "It is protected, or open in a program such as Excel. Close it, or choose another file"
    except OSError as error:
        return error.strerror
    return None


def write_outputs(outputs: Mapping[str, str], title: str, solved: Solved) -> None:
    """Write all that can be written. If something cannot, the result is saved elsewhere, and the error says where."""
    failures = []
    for kind, name in outputs.items():
        try:
            content = _content(kind, name, title, solved)
            with open(os.dup(sys.stdout.fileno()) if name == STANDARD_OUTPUT else name, "wb") as file:
                file.write(content)
        except BrokenPipeError:
            continue  # The reader, such as `head`, has what it wanted.
        except OSError as error:
            failures.append(f"Cannot write {name}: {error.strerror}.")
    if failures:
        raise RunError(Exit.FAILURE, " ".join([*failures, _rescue(solved)]))


def _content(kind: str, name: str, title: str, solved: Solved) -> bytes:
    if kind in ("csv", "suggestions"):
        return str(solved.result.to_csv(suggestions=kind == "suggestions")).encode()
    if kind == "json":
        return f"{solved.result.model_dump_json()}\n".encode()
    if kind == "choice" and name.lower().endswith(".xlsx"):
        if not len(solved.result.f):
            raise OSError(errno.ENODATA, "The result has no design")
        return write_workbook(solved.result.choose())
    if kind == "choice":  # A plan of first runs has no design.
        return f"{solved.result.choose().model_dump_json() if len(solved.result.f) else 'null'}\n".encode()
    if kind == "insights":
        insights = solved.result.insights()
        return f"{insights.model_dump_json() if name.lower().endswith('.json') else insights}\n".encode()
    if kind == "report":
        from mmdn.results.report.document import write_report  # It imports Matplotlib.

        return write_report(solved.result, title=title, job_id=solved.job).encode()

    from mmdn.results.plot import plot_front  # Matplotlib is slow to import.

    is_svg = name.lower().endswith(".svg")
    return plot_front(solved.result, "svg" if is_svg else "png", true_front=solved.true_front, title=title)


def _rescue(solved: Solved) -> str:
    try:
        with tempfile.NamedTemporaryFile(prefix="mmdn-", suffix=".json", delete=False) as file:
            file.write(solved.result.model_dump_json().encode())
    except OSError:
        return f"--seed {solved.result.seed} gives the same result again."
    return f"The whole result is saved as {file.name}."
