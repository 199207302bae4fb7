"""From a Python file or formulas to a problem that has been tried."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from mmdn.core.errors import InputError
from mmdn.evaluation.trial import UndefinedEverywhere, try_problem
from mmdn.files.formats import problem_kind
from mmdn.files.formula_file import read_formula_dictionary, read_formula_file
from mmdn.files.text import decode
from mmdn.problems.formulas.build import to_problem
from mmdn.problems.formulas.parameters import with_parameters
from mmdn.problems.formulas.program import check_formulas
from mmdn.problems.formulas.spec import FormulaProblem
from mmdn.problems.measured import Measured
from mmdn.problems.problem import Problem
from mmdn.problems.python.file import PythonFile
from mmdn.problems.python.folder import beside, lacks_a_file
from mmdn.problems.python.samples import sample_box
from mmdn.problems.variables import Variables

Parameters = Mapping[str, float] | None


@contextmanager
def load(
    given: str | os.PathLike[str] | Mapping[str, Any] | FormulaProblem,
    parameters: Parameters = None,
    *,
    data: Sequence[Path] = (),
) -> Iterator[Problem | Measured]:
    """The problem in a file or in formulas, with new values for its named numbers. Raises InputError.

    A Python file runs with the caller's own rights, as a script would. Until the block ends, its folder is the working
    directory, and its code finds its siblings and the files of `data` by name.
    """
    if isinstance(given, Mapping | FormulaProblem):
        yield load_formulas(given if isinstance(given, FormulaProblem) else read_formula_dictionary(given), parameters)
        return
    path = Path(os.path.expanduser(given))
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.", field="problem") from None
    if problem_kind(path.name, content) == "formulas":
        yield load_formulas(read_formula_file(content), parameters)
        return
    with load_python_file(decode(content, python=True), path, parameters, data) as problem:
        yield problem


@contextmanager
def load_python_file(text: str, path: Path, parameters: Parameters, data: Sequence[Path]) -> Iterator[Problem]:
    """As `load`, for a file that has been read already, as a pipe can be only once."""
    first = Path.cwd()
    with beside(path, data):
        try:
            problem = load_python(text, path.name, parameters)
        except InputError as error:
            if Path.cwd() == first or not lacks_a_file(error):
                raise
            os.chdir(first)  # Its paths may be written for the directory that it is run from.
            problem = load_python(text, path.name, parameters)
        yield problem


def load_python(text: str, filename: str, parameters: Parameters = None) -> Problem:
    """Run the file, and try the problem that it defines. Raises InputError with the line at fault and the remedy."""
    file = PythonFile(text, filename, parameters)
    with file.explained():
        problem = _problem(file.run())
        problem._habits += file.warnings
        try:
            try_problem(problem)
        except UndefinedEverywhere as error:
            if problem._found.trace:
                x = Variables.of(problem.description).decoded(sample_box(problem.description, 1))
                x = x if problem._found.calls.vectorized else x[0]
                error.line = file.first_undefined_line(error.field or "objectives", x)
            raise
    return problem


def load_formulas(spec: FormulaProblem, parameters: Parameters = None) -> Problem | Measured:
    """The problem that `spec` states, tried unless it has outputs. Raises InputError with the field at fault."""
    if parameters:
        spec = with_parameters(spec, parameters)
    if spec.outputs:
        return Measured(check_formulas(spec), to_problem(spec.given_its_outputs()))
    problem = to_problem(spec)
    try_problem(problem)
    return problem


def _problem(given: dict[str, Any]) -> Problem:
    if "problem" in given:
        return Problem._from_pymoo(given["problem"])
    try:
        return Problem(**given)
    except InputError:
        # A file of JAX functions of one point may have a `vectorized` of its own.
        if given["vectorized"] and (pointwise := _exact(given | {"vectorized": False})):
            return pointwise
        raise


def _exact(given: dict[str, Any]) -> Problem | None:
    try:
        problem = Problem(**given)
    except InputError:
        return None
    return problem if problem.description.derivatives == "exact" else None
