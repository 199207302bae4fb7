"""The ways in which people write the names that a setting chooses among."""

import unicodedata
from typing import Any

# Keyed by what is left of a spelling without its case, accents, spaces and signs.
_KERNELS = {
    "auto": "auto",
    **dict.fromkeys(("gaussian", "gauss", "rbf", "squaredexponential"), "gaussian"),
    **dict.fromkeys(("laplace", "laplacian"), "laplace"),
    **dict.fromkeys(("matern52", "matern25", "maternnu52", "maternnu25", "maternν52", "maternν25"), "matern52"),
}


def canonical_kernel(name: Any) -> Any:
    """Turn spellings such as `RBF` and `Matérn 5/2` into `gaussian` and `matern52`. Others pass as they are."""
    if not isinstance(name, str):
        return name
    letters = "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).lower()))
    if letters == "matern":
        raise ValueError("Matérn is a family of kernels. Write 'matern52' for the one with ν = 5/2")
    return _KERNELS.get(letters, name)


def lower_case(name: Any) -> Any:
    return name.strip().lower() if isinstance(name, str) else name
