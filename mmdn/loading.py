"""From a Python file or formulas to a problem that has been tried."""

from typing import Any

from mmdn.core.errors import InputError
from mmdn.evaluation.trial import UndefinedEverywhere, try_problem
from mmdn.problems.formulas.build import to_problem
from mmdn.problems.formulas.program import check_formulas
from mmdn.problems.formulas.spec import FormulaProblem
from mmdn.problems.measured import Measured
from mmdn.problems.problem import Problem
from mmdn.problems.python.file import PythonFile
from mmdn.problems.python.samples import sample_box
from mmdn.problems.variables import Variables


def load_python(text: str, filename: str) -> Problem:
    """Run the file, and try the problem that it defines. Raises InputError with the line at fault and the remedy."""
    file = PythonFile(text, filename)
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


def load_formulas(spec: FormulaProblem) -> Problem | Measured:
    """The problem that `spec` states, tried unless it has outputs. Raises InputError with the field at fault."""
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
