"""A problem some of whose quantities are measured outside, by a simulator or an experiment."""

from dataclasses import dataclass

import numpy as np

from mmdn.core.arrays import Mask
from mmdn.problems.description import Description
from mmdn.problems.formulas.program import parse_problem
from mmdn.problems.formulas.tree import Node
from mmdn.problems.problem import Problem


@dataclass(frozen=True)
class Measured:
    """`formulas` is what is known exactly: a problem whose variables are those of `description`, then its outputs."""

    description: Description
    formulas: Problem

    @property
    def uses_outputs(self) -> Mask:
        """Which objectives, inequalities and equalities depend on an output."""
        program = parse_problem(self.formulas._formulas)
        defined: dict[str, bool] = {}

        def uses(node: Node) -> bool:
            if node.operation == "variable":
                return bool(node.detail >= self.description.n_var)
            return defined[node.detail] if node.operation == "definition" else any(map(uses, node.operands))

        for field, tree in program.definitions.items():
            defined[field] = uses(tree)
        return np.array([uses(tree) for tree in (*program.objectives, *program.inequalities, *program.equalities)])
