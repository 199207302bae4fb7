"""Many small convex quadratic programs, and their solutions."""

from dataclasses import dataclass

from mmdn.core.arrays import Array, Mask
from mmdn.core.batch import Batch
from mmdn.method.newton.curvature import Curvature
from mmdn.method.newton.rows import Rows


@dataclass(frozen=True)
class Solution(Batch):
    """The steps (m, n), the rows' multipliers (m, r), each variable's bound (-1, 0 or 1), and the active rows."""

    step: Array
    multipliers: Array
    side: Array
    active: Mask


@dataclass(frozen=True)
class Programs(Batch):
    """For each point: minimise gradientᵀd + ½ dᵀKd + Σⱼ eⱼ² / (2 complianceⱼ), with lower ≤ d ≤ upper.

    eⱼ is rowⱼᵀd + offsetⱼ, or only its positive part unless the row is `two_sided`. A `stiff` row has a tiny compliance
    and is a constraint, and constraints that contradict each other are met in the least-squares sense.
    Shapes: gradient, lower and upper (m, n); rows (m, r, n); offsets, compliance, two_sided and stiff (m, r).
    """

    curvature: Curvature
    gradient: Array
    lower: Array
    upper: Array
    rows: Rows
    offsets: Array
    compliance: Array
    two_sided: Mask
    stiff: Mask
