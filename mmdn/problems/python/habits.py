"""Names in a file that look meant for us, and would be ignored: misspellings, and other libraries' habits."""

from difflib import get_close_matches
from typing import Any

from mmdn.core.errors import InputError
from mmdn.problems.python.calls import FUNCTIONS
from mmdn.problems.python.declarations import EXAMPLES
from mmdn.problems.python.pymoo_problem import is_pymoo, is_pymoo_class

NAME_LISTS = ("variable_names", "objective_names", "inequality_names", "equality_names")
NAMES = ("bounds", *FUNCTIONS, "maximize", *NAME_LISTS)

TWO_LISTS = (
    "objectives(x) returns two lists, and all {count} values count as objectives. If the second list holds "
    "constraints, return it from inequalities(x) instead, which is feasible where every value is ≤ 0."
)

_REQUIRED = {
    "bounds": "bounds = [(0.0, 5.0), (0.0, 3.0)], one (lower, upper) pair a variable",
    "objectives": "def objectives(x), which returns 2 or more values",
}

# Names that people use for ours, and that are spelt too differently to be found as near misses.
_SYNONYMS = {
    "constraints": "inequalities",
    "constraint": "inequalities",
    "inequality": "inequalities",
    "inequality_constraints": "inequalities",
    "equality": "equalities",
    "equality_constraints": "equalities",
}

# Other libraries' names, each with ours. A file may mean something else by them, so they are no errors.
_SENSES = ("maximize", "Objectives are minimised unless the file has, for example, maximize = [True, False].")
_HABITS = {
    "weights": _SENSES,
    "directions": _SENSES,
    "feasible": ("inequalities", "Write def inequalities(x), which is feasible where every value is ≤ 0."),
    "vtype": ("integrality", "For whole numbers, write integrality = [True, False], one flag a variable."),
    **{name: (None, f"To declare variables so, write {name} = {example}.") for name, example in EXAMPLES.items()},
}


def check_spelling(defined: dict[str, Any], lines: dict[str, int], used: set[str]) -> None:
    """A misspelt optional name would be ignored, and the job would then solve another problem."""
    if any(defined.get(name) is None for name in _REQUIRED):
        _check_pymoo(defined, lines)
    for name, line in lines.items():
        close = get_close_matches(name.lower(), NAMES, n=1, cutoff=0.85)
        meant = _SYNONYMS.get(name.lower(), close[0] if close else None)
        if not meant or meant in defined or name not in defined or (name in used and meant not in _REQUIRED):
            continue
        advice = " They are feasible when ≤ 0; equalities when = 0." if meant == "inequalities" else ""
        raise InputError(f"The file defines {name!r}, but not {meant!r}. Rename it.{advice}", field=meant, line=line)
    for name, example in _REQUIRED.items():
        if defined.get(name) is None:
            place = ' at its top level, outside if __name__ == "__main__"' if name in lines else ""
            message = f"The file does not define {name!r}{place}. Add {example}."
            raise InputError(message, field=name, line=lines.get(name))


def ignored_names(defined: dict[str, Any], lines: dict[str, int], used: set[str], taken: list[str]) -> list[str]:
    """A warning for each of another library's names that the file defines, and leaves for us to read."""
    return [
        f"The file defines {name!r} on line {lines[name]}, which is ignored. {advice}"
        for name, (ours, advice) in _HABITS.items()
        if name in lines and defined.get(name) is not None and name not in (*used, *taken) and ours not in defined
    ]


def _check_pymoo(defined: dict[str, Any], lines: dict[str, int]) -> None:
    found = {name: defined[name] for name in lines if is_pymoo(defined.get(name)) or is_pymoo_class(defined.get(name))}
    for name in sorted(found, key=lambda name: not is_pymoo(found[name]))[:1]:
        instance = name if is_pymoo(found[name]) else f"{found[name].__name__}()"
        message = f"To solve the pymoo problem, add problem = {instance} at the file's top level."
        raise InputError(message, field="problem", line=lines[name])
