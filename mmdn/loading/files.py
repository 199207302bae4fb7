"""From a Python file or formulas to a model that has been tried."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from mmdn.core.errors import InputError
from mmdn.core.paths import read_file
from mmdn.evaluation.model import Model
from mmdn.evaluation.sources.traced import Traced
from mmdn.evaluation.trial import UndefinedEverywhere, try_model
from mmdn.files.formats import classify_problem
from mmdn.files.formula_file import read_formula_dictionary, read_formula_file
from mmdn.files.plan_files import GivenFiles
from mmdn.files.text import decode
from mmdn.loading.formulas import load_formulas
from mmdn.loading.functions import load_pymoo
from mmdn.loading.jacobians import attach_jacobians, offer_jacobians
from mmdn.loading.problem import Problem, get_model
from mmdn.loading.pyomo_models import load_pyomo
from mmdn.problems.formulas.spec import FormulaProblem
from mmdn.problems.python.file import PythonFile
from mmdn.problems.python.folder import lacks_a_file, work_beside
from mmdn.problems.python.jacobians import read_jacobians
from mmdn.problems.python.pyomo_script import is_pyomo
from mmdn.problems.python.samples import sample_box

Parameters = Mapping[str, float] | None


@contextmanager
def load(
    given: str | os.PathLike[str] | Mapping[str, Any] | FormulaProblem,
    parameters: Parameters = None,
    *,
    data: Sequence[Path] = (),
) -> Iterator[Model]:
    """The model in a file or in formulas, with new values for its named numbers. Raises InputError.

    A Python file runs with the caller's own rights, as a script would. Until the block ends, its folder is the working
    directory, and its code finds its siblings and the files of `data` by name.
    """
    if isinstance(given, Mapping | FormulaProblem):
        yield load_formulas(given if isinstance(given, FormulaProblem) else read_formula_dictionary(given), parameters)
        return
    path = Path(os.path.expanduser(given))
    content = read_file(path, "problem")
    if classify_problem(path.name, content) == "formulas":
        yield load_formulas(read_formula_file(content, GivenFiles({}, path.parent)), parameters)
        return
    with load_python_file(decode(content, python=True), path, parameters, data) as model:
        yield model


@contextmanager
def load_python_file(text: str, path: Path, parameters: Parameters, data: Sequence[Path]) -> Iterator[Model]:
    """As `load`, for a file that has been read already, as a pipe can be only once."""
    first = Path.cwd()
    with work_beside(path, data):
        try:
            model = load_python(text, path.name, parameters)
        except InputError as error:
            if Path.cwd() == first or not lacks_a_file(error):
                raise
            os.chdir(first)  # Its paths may be written for the directory that it is run from.
            model = load_python(text, path.name, parameters)
        yield model


def load_python(text: str, filename: str, parameters: Parameters = None) -> Model:
    """Run the file, and try the model that it defines. Raises InputError with the line at fault and the remedy."""
    file = PythonFile(text, filename, parameters)
    with file.explained():
        given = file.run()
        is_pyomo_file = is_pyomo(given.get("problem"))
        model = load_pyomo(given["problem"]) if is_pyomo_file else _load_names(given)
        model = replace(model, warnings=(*file.warnings, *model.warnings))
        if is_pyomo_file:
            return model
        try:
            try_model(model)
        except UndefinedEverywhere as error:
            assert isinstance(model.source, Traced)
            x = model.variables.decoded(sample_box(model.description, 1))
            argument = x if model.source.calls.vectorized else x[0]
            error.line = file.first_undefined_line(error.field or "objectives", argument, model.description.shapes)
            raise
        find_jacobians = partial(read_jacobians, file.jacobians, model.description.shapes)
        if file.reads_its_jacobians:
            return offer_jacobians(model, find_jacobians)
        return attach_jacobians(model, find_jacobians())


def _load_names(given: dict[str, Any]) -> Model:
    """`given` holds what a file defines: the arguments of `Problem`, or some of them and a pymoo `problem`."""
    if "problem" in given:
        file = given.pop("problem")
        return load_pymoo(file.problem, file.vtype, given, file.is_ordering)
    try:
        return get_model(Problem(**given))
    except InputError:
        # A file of JAX functions of one point may have a `vectorized` of its own.
        if given["vectorized"] and (pointwise := _trace_exactly(given | {"vectorized": False})):
            return pointwise
        raise


def _trace_exactly(given: dict[str, Any]) -> Model | None:
    try:
        model = get_model(Problem(**given))
    except InputError:
        return None
    return model if model.description.derivatives == "exact" else None
