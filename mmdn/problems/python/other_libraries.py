"""What to write in place of another library's objects, and of pymoo's former import paths."""

from typing import Any

_OURS = "bounds = [(lower, upper), …] and def objectives(x), which returns the values for one design"
# Each library's name, and how its parts become ours.
_LIBRARIES = {
    "platypus": ("Platypus", "Its types become bounds, and its function becomes objectives."),
    "jmetal": ("jMetalPy", "Its lower_bound and upper_bound become bounds, and its evaluate becomes objectives."),
    "deap": ("DEAP", "Its evaluate becomes objectives, and a positive weight is True in maximize."),
    "pygmo": ("pygmo", "Its get_bounds becomes bounds, and its fitness becomes objectives and the constraints."),
    "optuna": ("Optuna", "Each suggest_float becomes a pair of bounds, and its directions become maximize."),
}
_MOVED = {
    "pymoo.model": "pymoo.core",
    "pymoo.factory": "pymoo.problems",
    "pymoo.algorithms.nsga2": "pymoo.algorithms.moo.nsga2",
    "pymoo.algorithms.nsga3": "pymoo.algorithms.moo.nsga3",
    "pymoo.algorithms.moead": "pymoo.algorithms.moo.moead",
    "pymoo.util.termination": "pymoo.termination",
    "pymoo.performance_indicator": "pymoo.indicators",
    "pymop": "pymoo.problems",
}


def advise_on_import(module: str) -> str | None:
    """For a module that was not found."""
    package = module.partition(".")[0]
    if package in _LIBRARIES:
        return f"The file imports {_LIBRARIES[package][0]}, which is not installed here. {_advise(package)}"
    if package == "pyomo":
        return (
            "The file imports Pyomo, which is not installed here. Add it with pip install pyomo: for a service, "
            "where its workers run."
        )
    if package == "pyaugmecon":
        return "The file imports pyaugmecon, which is not installed here. Remove the import: only the model is needed."
    if package not in ("pymoo", "pymop"):
        return None
    place = f"Write {_MOVED[module]} in its place, or remove" if module in _MOVED else "Remove"
    return (
        f"The module {module} is not in pymoo 0.6. {place} the import if only the algorithm needs it. A problem needs "
        "just: from pymoo.core.problem import ElementwiseProblem, or Problem for whole populations."
    )


def advise_on_object(thing: Any) -> str | None:
    """For an object or class that was given as the problem. The words follow its name."""
    for base in (thing if isinstance(thing, type) else type(thing)).__mro__:
        package = base.__module__.partition(".")[0]
        if package in _LIBRARIES:
            return f"is of {_LIBRARIES[package][0]}, whose problems are not read. {_advise(package)}"
    return None


def _advise(package: str) -> str:
    return f"Write {_OURS}. {_LIBRARIES[package][1]}"
