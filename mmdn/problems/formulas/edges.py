"""Where formulas stop being smooth or defined, as trees whose sign changes there."""

import math
from collections.abc import Iterable
from itertools import combinations

import numpy as np

from mmdn.problems.formulas.axes import unite
from mmdn.problems.formulas.tree import CONDITIONS, Node, walk

# The least and the greatest argument of each function that is not defined everywhere.
_DOMAINS = {
    **dict.fromkeys(("sqrt", "log", "log2", "log10"), (0.0, math.inf)),
    **dict.fromkeys(("arcsin", "arccos", "arctanh"), (-1.0, 1.0)),
    "log1p": (-1.0, math.inf),
    "arccosh": (1.0, math.inf),
}


def list_edges(trees: Iterable[Node], definitions: dict[str, Node]) -> list[Node]:
    """Where one of these is above 0, one of the trees is undefined. Parts that may go unused are left out."""
    edges = []
    for node in walk(trees, definitions, closed=("where", "take", "logical_and", "logical_or")):
        least, greatest = _DOMAINS.get(node.operation, (-math.inf, math.inf))
        if node.operation == "power" and node.operands[1].is_constant and np.all(node.operands[1].detail % 1):
            least = 0.0
        if least > -math.inf:
            edges.append(_subtract(Node("number", detail=least), node.operands[0]))
        if greatest < math.inf:
            edges.append(_subtract(node.operands[0], Node("number", detail=greatest)))
    return edges


def list_switches(tree: Node, definitions: dict[str, Node]) -> list[Node]:
    """Where one of these changes its sign, the tree may jump or bend. They run over its tables at most."""
    by_row = walk([tree], definitions, closed=("take", "reduce"))
    single = (node for node in walk([tree], definitions) if not node.over)
    switches = []
    for node in dict.fromkeys([*by_row, *single]):
        if node.operation in (*CONDITIONS.values(), "minimum", "maximum"):
            switches += [_subtract(*pair) for pair in combinations(node.operands, 2)]
        elif node.operation in ("abs", "sign"):
            switches.append(node.operands[0])
        elif node.operation in ("floor", "ceil", "round"):
            angle = Node("product", [node.operands[0], Node("number", detail=math.pi)], "*", node.over)
            switches.append(Node("cos" if node.operation == "round" else "sin", [angle], over=node.over))
    return switches


def _subtract(left: Node, right: Node) -> Node:
    return Node("sum", [left, Node("negative", [right], over=right.over)], over=unite([left.over, right.over]))
