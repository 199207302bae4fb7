"""From a Python file or formulas to a problem that has been tried."""

from mmdn.evaluation.trial import UndefinedEverywhere, sample_box, try_problem
from mmdn.problems.formulas.build import to_problem
from mmdn.problems.formulas.spec import FormulaProblem
from mmdn.problems.problem import Problem
from mmdn.problems.python.file import PythonFile


def load_python(text: str, filename: str) -> Problem:
    """Run the file, and try the problem that it defines. Raises InputError with the line at fault and the remedy."""
    file = PythonFile(text, filename)
    with file.explained():
        problem = file.problem()
        points = sample_box(problem.description, 10)[::2]  # the uniform ones
        file.indices.check_computed(problem._stacked, points)
        try:
            try_problem(problem)
        except UndefinedEverywhere as error:
            error.line = file.first_undefined_line(error.field or "objectives", points[0])
            raise
    return problem


def load_formulas(spec: FormulaProblem) -> Problem:
    """The problem that `spec` states, tried. Raises InputError with the field at fault."""
    problem = to_problem(spec)
    try_problem(problem)
    return problem
