"""A small problem with every discrete kind, and its front by enumeration."""

from itertools import product

METALS = {"steel": {"E": 200, "rho": 8}, "=cast, grey": {"E": 110, "rho": 7}, "007": {"E": 70, "rho": 2.6}}
STRUT = {
    "name": "strut",
    "variables": [
        {"name": "metal", "options": METALS},
        {"name": "d", "values": [10, 2.5, 6]},
        {"name": "n", "type": "integer", "lower": 1, "upper": 3},
        {"name": "braced", "type": "binary"},
    ],
    "objectives": [
        {"name": "mass", "formula": "metal.rho * d * n + 11*braced + n"},
        {"name": "stiffness", "formula": "metal.E * d * n * (1 + braced/8)", "sense": "max"},
    ],
    "constraints": ["d * n >= 5"],
}


def strut_front():
    """Its designs, sorted."""
    designs = {
        (position, d, n, braced): (metal["rho"] * d * n + 11 * braced + n, metal["E"] * d * n * (1 + braced / 8))
        for (position, metal), d, n, braced in product(enumerate(METALS.values()), (2.5, 6, 10), (1, 2, 3), (0, 1))
        if d * n >= 5
    }
    return sorted(
        list(x)
        for x, f in designs.items()
        if not any(other != f and other[0] <= f[0] and other[1] >= f[1] for other in designs.values())
    )
