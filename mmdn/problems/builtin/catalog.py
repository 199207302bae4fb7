"""The built-in problems' names, sizes and bounds. The API reads this, so it does not import JAX."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import pi

from mmdn.core.errors import InputError, hint_near_miss
from mmdn.problems.description import Description

MOST_VARIABLES = 100_000
MOST_OBJECTIVES = 30


@dataclass(frozen=True)
class Builtin:
    """A built-in problem. `default` describes it at its default size, to which `has_front` refers too."""

    id: str
    title: str
    summary: str
    default: Description
    normalize: bool = True
    scalable_variables: bool = False
    scalable_objectives: bool = False
    has_front: bool = True


def _numbered(stem: str, count: int) -> list[str]:
    return [f"{stem}{number}" for number in range(1, count + 1)]


def _plain(bounds: Sequence[tuple[float | None, float | None]], n_obj: int = 2, n_ineq: int = 0) -> Description:
    return Description(
        variables=_numbered("x", len(bounds)),
        bounds=bounds,
        objectives=_numbered("f", n_obj),
        maximize=[False] * n_obj,
        inequalities=_numbered("g", n_ineq),
    )


def _zdt(number: int, n_var: int, summary: str, others: tuple[float, float] = (0, 1)) -> Builtin:
    default = _plain([(0, 1)] + [others] * (n_var - 1))
    return Builtin(f"zdt{number}", f"ZDT{number}", summary, default, normalize=False, scalable_variables=True)


def _dtlz(number: int, n_var: int, summary: str) -> Builtin:
    default = _plain([(0, 1)] * n_var, n_obj=3)
    name = f"DTLZ{number}"
    return Builtin(
        name.lower(), name, summary, default, normalize=False, scalable_variables=True, scalable_objectives=True
    )


_WELDED_BEAM = Description(
    variables=["weld_thickness", "weld_length", "beam_height", "beam_width"],
    bounds=[(0.125, 5), (0.1, 10), (0.1, 10), (0.125, 5)],
    objectives=["cost", "deflection"],
    maximize=[False, False],
    inequalities=["shear_stress", "bending_stress", "weld_fits_beam", "buckling"],
)

BUILTINS: dict[str, Builtin] = {
    entry.id: entry
    for entry in (
        _zdt(1, 30, "A convex front."),
        _zdt(2, 30, "A concave front."),
        _zdt(3, 30, "A front in five pieces."),
        _zdt(4, 10, "A convex front behind many local ones.", others=(-5, 5)),
        _zdt(6, 10, "A concave front, most of which few points reach."),
        _dtlz(1, 7, "A flat front behind many local ones."),
        _dtlz(2, 10, "A spherical front."),
        _dtlz(3, 10, "A spherical front behind many local ones."),
        _dtlz(4, 10, "A spherical front, with most points drawn to its edges."),
        _dtlz(5, 10, "A front that is only a curve in three objectives."),
        _dtlz(6, 10, "The curve of DTLZ5, harder to approach."),
        _dtlz(7, 10, "A front in four pieces, with three objectives."),
        Builtin(
            "two_spheres",
            "Two spheres",
            "Squared distances to (1, 1) and (-1, -1): the example of the MMD-Newton paper.",
            _plain([(-2, 2), (-2, 2)]),
        ),
        Builtin("bnh", "BNH", "Binh and Korn's convex front, with two constraints.", _plain([(0, 5), (0, 3)], 2, 2)),
        Builtin("tnk", "TNK", "Tanaka's front: pieces of a wavy constraint.", _plain([(0, pi), (0, pi)], 2, 2)),
        Builtin(
            "osy",
            "OSY",
            "Osyczka and Kundu's front: five stretches, each with other active constraints.",
            _plain([(0, 10), (0, 10), (1, 5), (0, 6), (1, 5), (0, 10)], 2, 6),
        ),
        Builtin(
            "welded_beam",
            "Welded beam",
            "Cost against deflection of a welded cantilever, within limits on stress and buckling.",
            _WELDED_BEAM,
            has_front=False,
        ),
    )
}


def describe(id: str, n_var: int | None = None, n_obj: int | None = None) -> Description:
    """The built-in problem `id` at the given size. Raises InputError if there is no such problem or size.

    A DTLZ problem needs as many variables as objectives. Where its default has too few, it grows with the objectives.
    """
    if id not in BUILTINS:
        hint = hint_near_miss(id, BUILTINS) or f" Choose from {', '.join(BUILTINS)}."
        raise InputError(f"There is no built-in problem {id[:100]!r}.{hint}", field="problem")
    entry = BUILTINS[id]
    default = entry.default
    k = default.n_obj if n_obj is None else n_obj
    n = n_var
    if n is None:
        n = default.n_var if k <= default.n_var else default.n_var + k - default.n_obj
    for field, size, usual, scalable, least, most in (
        ("n_obj", k, default.n_obj, entry.scalable_objectives, 2, MOST_OBJECTIVES),
        ("n_var", n, default.n_var, entry.scalable_variables, k, MOST_VARIABLES),
    ):
        if not scalable and size != usual:
            raise InputError(f"{id} always has {field} = {usual}. Leave {field} out.", field=field)
        if not least <= size <= most:
            raise InputError(f"{field} is {size}, but {id} needs {least} to {most:,} here.", field=field)
    if (n, k) == (default.n_var, default.n_obj):
        return default
    return _plain(default.bounds[:1] + default.bounds[-1:] * (n - 1), k)
