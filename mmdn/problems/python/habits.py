"""Names in a file that look meant for us, and would be ignored: misspellings, and other libraries' habits."""

from difflib import get_close_matches
from typing import Any

from mmdn.core.errors import InputError
from mmdn.problems.python.calls import FUNCTIONS
from mmdn.problems.python.declarations import EXAMPLES, is_declaration, is_scatter
from mmdn.problems.python.jacobians import JACOBIANS
from mmdn.problems.python.other_libraries import advise_on_object

NAME_LISTS = ("variable_names", "objective_names", "inequality_names", "equality_names")
NAMES = ("bounds", *FUNCTIONS, "maximize", *NAME_LISTS)

TWO_LISTS = (
    "objectives(x) returns two lists, and all {count} values count as objectives. If the second list holds "
    "constraints, return it from inequalities(x) instead, which is feasible where every value is ≤ 0."
)

_REQUIRED = {
    "bounds": "bounds = [(0.0, 5.0), (0.0, 3.0)], one (lower, upper) pair a variable",
    "objectives": "def objectives(x), which returns one value for each objective",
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
_OWN_SLOPES = ("objectives_jacobian", "To have it used, name it objectives_jacobian, or inequalities_jacobian.")
_HABITS = {
    "weights": _SENSES,
    "directions": _SENSES,
    "feasible": ("inequalities", "Write def inequalities(x), which is feasible where every value is ≤ 0."),
    **dict.fromkeys(("jac", "jacobian", "gradient", "objective_jacobian"), _OWN_SLOPES),
    "vtype": ("integrality", "For whole numbers, write integrality = [True, False], one flag a variable."),
    "scatter": (None, 'For tolerances, write scatter = {0: {"sd": 0.3}}, keyed by the index of a variable.'),
    **{name: (None, f"To declare variables so, write {name} = {example}.") for name, example in EXAMPLES.items()},
}


def check_spelling(defined: dict[str, Any], lines: dict[str, int], used: set[str]) -> None:
    """A misspelt optional name would be ignored, and the job would then solve another problem."""
    for name, line in lines.items() if any(defined.get(name) is None for name in _REQUIRED) else ():
        if advice := advise_on_object(defined.get(name)):
            raise InputError(f"{name} {advice}", field="problem", line=line)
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


def read_beside_pymoo(
    defined: dict[str, Any], lines: dict[str, int], used: set[str]
) -> tuple[dict[str, Any], list[str]]:
    """Our declarations beside a pymoo problem, and a warning for each name of ours that is ignored there.

    What the file's own code reads is the file's own. A `maximize` may have turned the signs already.
    """
    spellings = {name: name for name in (*NAMES, *EXAMPLES, *JACOBIANS)} | _SYNONYMS | {"maximise": "maximize"}
    declarations = {"scatter": defined["scatter"]} if is_scatter(defined.get("scatter"), "scatter" in used) else {}
    warnings = []
    for name, ours in spellings.items():
        if name not in lines or defined.get(name) is None:
            continue
        fact = f"The file defines {name!r} on line {lines[name]}, which is ignored"
        if ours in ("bounds", *FUNCTIONS, *JACOBIANS):
            if name not in used:
                warnings.append(f"{fact} beside a pymoo problem. State it in that problem.")
        elif name not in used:
            if name not in EXAMPLES or is_declaration(name, defined[name], None, read=False):
                declarations[ours] = defined[name]
        elif ours == "maximize":
            warnings.append(f"{fact}, since its own code reads it. Every value of F is minimised.")
    return declarations, warnings + ignored_names(defined, lines, used, list(declarations))


def list_ignored_beside_pyomo(defined: dict[str, Any], lines: dict[str, int], used: set[str]) -> list[str]:
    """A warning for each name of ours that a file with a Pyomo model defines, and leaves for us to read."""
    if is_scatter(defined.get("scatter"), "scatter" in used):
        message = "A Pyomo model cannot have scatter. State the problem as formulas or as functions, or remove it."
        raise InputError(message, field="scatter", line=lines.get("scatter"))
    return [
        f"The file defines {name!r} on line {lines[name]}, which is ignored beside a Pyomo model. State it there."
        for name in (*NAMES, *EXAMPLES, *JACOBIANS)
        if name in lines and name not in used and defined.get(name) is not None
    ]
