"""A problem some of whose quantities are measured outside, by a simulator or an experiment."""

from dataclasses import dataclass

from mmdn.problems.description import Description
from mmdn.problems.problem import Problem


@dataclass(frozen=True)
class Measured:
    """`formulas` is what is known exactly: a problem whose variables are those of `description`, then its outputs."""

    description: Description
    formulas: Problem
