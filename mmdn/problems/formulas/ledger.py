"""What reading the formulas finds out about their scatter: the quantities that scatter, and the statistics of them.

Formulas with scatter are read twice. In the nominal trees a scattered name is its nominal value. In the scattered
trees it is a node `scattered`, with that value as its operand and its `Quantity` as its detail. In both, a statistic
is a further variable after those of x, whose value `sampled.py` computes from the scattered trees.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from mmdn.problems.formulas.axes import Over, count_elements, spread_over
from mmdn.problems.formulas.source import Term, canonical
from mmdn.problems.formulas.tree import Node
from mmdn.problems.scatter.declaration import Scatter


@dataclass(frozen=True, eq=False)
class Quantity:
    """A name that scatters, as `scatter` spells it. Its elements have the numbers of u from `first` on."""

    name: str
    scatter: Scatter
    over: Over
    first: int

    def __str__(self) -> str:
        return self.name


@dataclass(frozen=True)
class Statistic:
    """A call of `function`, whose elements follow x from its position `first` on.

    The `operands` of a chance are margins, which must all be at most 0. It `is_negated` if it asks for the opposite.
    `share` belongs to a percentile.
    """

    function: str
    operands: list[Node]
    over: Over
    first: int
    term: Term
    share: float = 0.5
    is_negated: bool = False


class ScatterLedger:
    """Filled in by one reading. A nominal reading leaves scattered names as they are.

    The scatter `is_lost` if it had to be left out, for a mistake that is known already.
    """

    def __init__(self, scatter: Mapping[str, Scatter], is_nominal: bool, is_lost: bool = False) -> None:
        self.has_scatter = bool(scatter) or is_lost
        self.n_var = 0
        self.quantities: dict[str, Quantity] = {}
        self.means: dict[str, Node] = {}
        self.statistics: list[Statistic] = []
        self._declared = {spell(name): (name, entry) for name, entry in scatter.items()}
        self._is_nominal = is_nominal

    def scatter(self, word: str, mean: Node) -> Node:
        """What a name, or a column such as `hours.demand`, stands for if its nominal value is `mean`."""
        if word not in self._declared or mean.is_unknown:
            return mean
        name, scatter = self._declared[word]
        if name not in self.quantities:
            first = sum(count_elements(quantity.over) for quantity in self.quantities.values())
            self.quantities[name] = Quantity(name, scatter, mean.over, first)
            self.means[name] = mean
        if self._is_nominal:
            return mean
        return Node("scattered", [mean], self.quantities[name], mean.over, flaws=mean.flaws)

    def add_statistic(
        self, function: str, operands: list[Node], over: Over, term: Term, share: float = 0.5, is_negated: bool = False
    ) -> Node:
        """The leaf that stands for it. Equal calls in different places are computed once."""
        known = [each for each in self.statistics if each.term.text == term.text]
        first = known[0].first if known else self.n_var + sum(count_elements(each.over) for each in self.statistics)
        if not known:
            self.statistics.append(Statistic(function, operands, over, first, term, share, is_negated))
        if not over:
            return Node("variable", detail=first)
        return Node("variables", detail=spread_over(first + np.arange(count_elements(over)), over), over=over)


def spell(name: str) -> str:
    """A name, or a table and its column, as the formulas' tokens have it."""
    return ".".join(canonical(part.strip()) for part in name.split("."))
