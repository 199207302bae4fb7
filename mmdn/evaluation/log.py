"""What has been evaluated, in this run or before it, so that nothing costly is evaluated twice."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from mmdn.core.arrays import Array, Mask
from mmdn.evaluation.functions import Values
from mmdn.problems.description import Description
from mmdn.problems.observations import Observations
from mmdn.problems.variables import Variables

# A logarithmic variable loses its last digits on the way to its value and back, so only this many tell points apart.
_DIGITS = 12


class Log:
    """Designs and what their evaluation gave, in the user's values. `keep` gets each new run, and why it failed.

    The `unfinished` points of the box were begun by an earlier run, and are to be evaluated before any other.
    """

    def __init__(
        self, description: Description, keep: Callable[[Observations, Sequence[str]], None] | None = None
    ) -> None:
        self._variables = Variables.of(description)
        self._description = description
        self._keep = keep
        no_designs = np.zeros((0, description.n_var))
        no_outputs = np.zeros((0, len(description.evaluated)))
        self._rows = [Observations.ended(no_designs, no_outputs)]
        self._known: dict[bytes, Array] = {}
        self.unfinished: Array = no_designs

    @property
    def table(self) -> Observations:
        self._rows = [self._rows[0].join(*self._rows[1:])]
        return self._rows[0]

    @property
    def points(self) -> Array:
        """The designs that the problem allows, in the solver's box."""
        return self._variables.encoded(self.table.x[self.table.allowed(self._description)])

    def recall(self, x: Array) -> list[Array | None]:
        """The outputs at points of the box, or None where there was no run."""
        return [self._known.get(key) for key in self._make_keys(x)]

    def include(self, table: Observations) -> None:
        """Know of runs that have ended, and are on record elsewhere."""
        self._rows.append(table)
        allowed = table[table.allowed(self._description)]
        self._known.update(zip(self._make_keys(self._variables.encoded(allowed.x)), allowed.y, strict=True))

    def add(self, x: Array, y: Array, causes: Mapping[int, str] | None = None) -> None:
        """Record those points of the box that are new. `causes` says why some of the rows failed."""
        row_by_key = {key: row for row, key in enumerate(self._make_keys(x)) if key not in self._known}
        if not row_by_key:
            return
        rows = list(row_by_key.values())
        runs = Observations.ended(self._variables.decoded(x[rows]), y[rows])
        self._rows.append(runs)
        self._known.update(zip(row_by_key, runs.y, strict=True))
        if self._keep:
            causes = causes or {}
            self._keep(runs, [causes.get(row, "not a finite number") for row in rows])

    def _make_keys(self, x: Array) -> list[bytes]:
        # Adding 0 turns -0.0 into 0.0, so that equal points have equal bytes.
        rounded = np.where(self._variables.logarithmic, x.round(_DIGITS), x) + 0.0
        return [row.tobytes() for row in rounded]


class LoggedValues:
    """The `Values` of `source`, which is not asked again for what the log has. The log holds them times `signs`."""

    def __init__(self, source: Values, log: Log, signs: Array) -> None:
        self._source = source
        self._log = log
        self._signs = signs

    def values(self, x: Array) -> tuple[Array, Mask]:
        known = self._log.recall(x)
        done = np.array([y is not None for y in known])
        values = np.array([np.nan * self._signs if y is None else y * self._signs for y in known])
        new = np.flatnonzero(~done)
        if len(new):
            values[new], done[new] = self._source.values(x[new])
            evaluated = new[done[new]]
            self._log.add(x[evaluated], values[evaluated] * self._signs)
        return values, done
