"""A second opinion on a front of many whole numbers.

There, finding nothing better shows little: every restart may be as far from the true front as the pool is, and a
missing design adds too little hypervolume to count as a gain. So the problem is solved again without the pool. Two runs
that come to the same designs, of millions, have seldom missed the same ones.
"""

from dataclasses import dataclass

import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.dominance import mark_beaten
from mmdn.core.frame import Frame
from mmdn.method.adaptive.pool import Pool, choose_capacity
from mmdn.method.adaptive.restarts import solve_afresh

# Designs that differ by less than this share of the front's range in each objective count as the same.
_ALIKE = 1e-3
# An audit confirms the front if it agrees on this share of the designs, and finds none that is better or new.
_CONFIRMING = 0.9
# One that adds nothing and agrees on less than this shows that further audits would confirm nothing either.
_HOPELESS = 0.6


@dataclass(frozen=True)
class Audit:
    """The share of designs on which a fresh run agreed with the pool, and how many it found that the pool lacked."""

    agreement: float
    n_new: int

    @property
    def confirms(self) -> bool:
        return self.agreement >= _CONFIRMING and not self.n_new

    @property
    def is_last(self) -> bool:
        return self.confirms or (self.agreement < _HOPELESS and not self.n_new)

    @property
    def doubt(self) -> str:
        if self.n_new:
            return f"the last independent run still found {self.n_new:,} better or new design{'s' * (self.n_new > 1)}"
        return f"an independent run agreed on only {self.agreement:.0%} of the designs, so better ones may exist"


def audit_front(pool: Pool) -> Audit | None:
    """What the fresh run finds joins the pool. None if it was cut short."""
    known = pool.archive.points.f
    fresh = Pool.start(pool.with_window(pool.run.box).run)
    with pool.run.surviving() as attempt:
        solve_afresh(fresh)
    if fresh.archive.is_empty:
        return None
    pool.archive.add(fresh.archive.best)
    if not attempt.finished:
        return None
    found = fresh.archive.points.f
    if not len(found):
        return Audit(agreement=0.0, n_new=0)
    frame = Frame.of(known, normalize=True)
    return compare_fronts(frame(known), frame(found), is_sample=len(known) > choose_capacity(pool.run) / 2)


def compare_fronts(known: Array, found: Array, is_sample: bool) -> Audit:
    """In ranges of the front. Of a front too large to keep, two samples differ, but neither beats the other."""
    no_lead = np.zeros(known.shape[1])
    if is_sample:
        behind = mark_beaten(found, known + _ALIKE, no_lead)
        return Audit(1 - float(behind.mean()), int(mark_beaten(known, found + _ALIKE, no_lead).sum()))
    found_again = mark_beaten(known + _ALIKE, found, no_lead)
    known_already = mark_beaten(found + _ALIKE, known, no_lead)
    return Audit(float(found_again.mean()), int((~known_already).sum()))
