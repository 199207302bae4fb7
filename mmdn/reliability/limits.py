"""A model's constraints at built parts, whether they are formulas, traced Python or plain Python."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from mmdn.core.arrays import Array
from mmdn.evaluation.budget import Budget
from mmdn.evaluation.compiled import VALUE_CHUNK, Compiled
from mmdn.evaluation.model import Means, Model
from mmdn.evaluation.plain import PlainValues
from mmdn.evaluation.sources.called import Called
from mmdn.evaluation.sources.traced import Traced
from mmdn.evaluation.tasks import Task
from mmdn.problems.formulas.axes import count_elements
from mmdn.problems.formulas.sampled import SampledFormulas
from mmdn.problems.formulas.tree import Node
from mmdn.problems.python.tracing import Trace
from mmdn.problems.scatter.variables import ScatteredVariables

# Samples are computed in pieces of about this many numbers, and by compiled Python in batches of the second size.
_MOST_ENTRIES = 2**22
_COMPILED_BATCH = 1024
# Edges are tried at so many designs, with so many parts each, which lie up to the third number of deviations off.
_EDGE_DESIGNS = 64
_EDGE_PARTS = 16
_EDGE_REACH = 6.0


def find_edges(model: Model, rng: np.random.Generator) -> list[Node]:
    """The edges that some part crosses. That of sqrt(a^2 + b^2) is only touched, and would mislead by its slope."""
    formulas = model.scatter
    if not isinstance(formulas, SampledFormulas) or not (edges := formulas.list_edges()):
        return []
    box = model.variables
    # Half of all values lie on a bound, where edges are most often met.
    shares = rng.uniform(-0.5, 1.5, (_EDGE_DESIGNS, len(box.width))).clip(0, 1 - 1e-12)
    x = box.decoded(box.at(shares))
    u = rng.uniform(-_EDGE_REACH, _EDGE_REACH, (len(x), _EDGE_PARTS, len(model.description.scatter)))
    return [edge for edge in edges if (formulas.sample([edge], x, u) > 0).any()]


class Limits:
    """The constraints that may scatter. `inequalities` and `equalities` have their positions among all.

    Before them come `n_edges` limits that are broken where a constraint is undefined. An undefined part has no slope
    that leads back, and these have. With the inequalities, they make `count`.

    If a call `is_costly`, each is charged to the budget. Samples of compiled arithmetic are only counted, in `calls`.
    `work` is roughly how many numbers one of those takes.
    """

    def __init__(self, model: Model, means: Means, edges: Sequence[Node] = ()) -> None:
        description = model.description
        assert model.scatter is not None and isinstance(model.source, Traced | Called)
        self.dimension = len(description.scatter)
        self.calls = 0
        self.budget = means.budget
        self._model = model
        self._means = means
        self._scatter = model.scatter
        self._source = model.source
        if isinstance(model.scatter, SampledFormulas):
            rows = np.flatnonzero(~model.scatter.is_certain)
            self.is_costly = False
            self.work = model.scatter.n_entries + self.dimension
        else:
            rows = np.arange(description.n_functions - description.n_obj)
            self.is_costly = model.source.costly
            self.work = description.n_var + 4 * description.n_functions + self.dimension
        self._edges = edges
        self.n_edges = sum(count_elements(edge.over) for edge in edges)
        self.inequalities = rows[rows < len(description.inequalities)]
        self.equalities = rows[rows >= len(description.inequalities)]
        self.count = self.n_edges + len(self.inequalities)

    def select_nominal(self, x: Array, g: Array) -> Array:
        """The limits (m, count) of designs x, in the user's values, whose nominal inequalities are g."""
        if not self.n_edges:
            return g[:, self.inequalities]
        edges = self.sample(x, np.zeros((len(x), 1, self.dimension)))[:, 0, : self.n_edges]
        return np.hstack([edges, g[:, self.inequalities]])

    def sample(self, x: Array, u: Array, widths: Array | None = None) -> Array:
        """The values (m, s, c) of designs x (m, n), in the user's values, at u (m, s, d). They may be NaN.

        Each deviation is multiplied by its entry of `widths`. Raises Exhausted if costly calls would pass the budget.
        """
        widths = None if widths is None else np.broadcast_to(widths, u.shape)
        if self.is_costly:
            self.budget.require(u.shape[0] * u.shape[1])
        self.calls += u.shape[0] * u.shape[1]
        values = np.empty((*u.shape[:2], self.count + len(self.equalities)))
        n_samples = max(_MOST_ENTRIES // self.work, 1)
        n_designs = max(n_samples // u.shape[1], 1)
        for first in range(0, len(x), n_designs):
            for first_sample in range(0, u.shape[1], n_samples):
                piece = (slice(first, first + n_designs), slice(first_sample, first_sample + n_samples))
                values[piece] = self._sample_piece(x[piece[0]], u[piece], None if widths is None else widths[piece])
        return values

    def count_affordable_calls(self) -> float:
        """Under `max_seconds`, that goes by the job's pace so far."""
        budget = self.budget
        if not self.is_costly:
            return np.inf
        if budget.max_seconds is None:
            return budget.remaining
        pace = (budget.max_seconds - budget.seconds_left) / max(budget.spent, 1)
        return min(budget.remaining, max(budget.seconds_left, 0) / pace)

    def bind(self, x: Array) -> Callable[[Array], Array]:
        """The inequalities of these designs, as a function of u."""
        return lambda u: self.sample(x, u)[..., : self.count]

    def _sample_piece(self, x: Array, u: Array, widths: Array | None) -> Array:
        if isinstance(self._scatter, SampledFormulas):
            return self._scatter.sample_constraints(x, u, widths, self._edges)
        assert isinstance(self._scatter, ScatteredVariables)
        parts = self._scatter.realise(x, u, np.ones(u.shape) if widths is None else widths).reshape(-1, x.shape[1])
        return self._call(parts).reshape(*u.shape[:2], -1)[..., self._model.description.n_obj :]

    @cached_property
    def _trace_of_values(self) -> Trace:
        """A built part need not lie in the solver's box, or in a catalogue, so this takes the user's values."""
        assert isinstance(self._source, Traced)
        if self._source.calls.variables is None:
            return self._source.trace
        return Trace(replace(self._source.calls, variables=None), self._model.description.n_var)

    @cached_property
    def _call(self) -> Callable[[Array], Array]:
        description = self._model.description
        if isinstance(self._source, Called):
            task = Task(replace(self._source.calls, variables=None), description.sizes)
            plain = PlainValues(task, description.signs, self.budget, self._means.executor, None)

            def call_plainly(parts: Array) -> Array:
                values, done = plain.values(parts)
                if not done.all():
                    raise self.budget.exhausted()
                return values

            return call_plainly

        size = VALUE_CHUNK if self.is_costly else _COMPILED_BATCH
        compiled = Compiled(self._trace_of_values, description, size, Budget())

        def call_compiled(parts: Array) -> Array:
            self.budget.spent += len(parts) * self.is_costly
            padded = parts[np.minimum(np.arange(-(-len(parts) // size) * size), len(parts) - 1)]
            batches = [compiled.values(batch)[0] for batch in np.split(padded, len(padded) // size)]
            return np.concatenate(batches)[: len(parts)]

        return call_compiled
