"""Which run each row of a table is about. A number says so. Without one, its design and its outputs tell."""

from dataclasses import dataclass, field
from decimal import Decimal

import numpy as np

from mmdn.campaigns.changes import is_same
from mmdn.campaigns.entries import Entry
from mmdn.campaigns.ledger import STATUS, CampaignRun, Ledger, Value
from mmdn.campaigns.naming import Names, Note
from mmdn.campaigns.terms import Terms
from mmdn.core.arrays import TINY, Array

# A lab may miss a setting by this share of its range, or of its value if it is logarithmic.
_MISSED = 0.01
# It may also round one to the digits that it reports, by at most this share.
_MOST_ROUNDED = 0.06
# Under a run's number, a design that is this many times as far off is asked about.
FAR = 5.0
# A run is a row's match beyond doubt if every other is this many times as far from it.
_CLEARLY = 2.0
# A spreadsheet shows whole numbers, or else three digits as in 1.23E+05. So 60 is no rounding of 64.
_HALF_A_UNIT = 0.5
_THREE_DIGITS = 0.005


@dataclass
class Matches:
    """By the position of an entry: the number of its run, and any other run that it could as well be about.

    An entry that has no run is new. It `repeats` a run if that has its design, and other results. It is
    `relabelled` if it would be that run but for a note. One that is `rounded` has its run's results with fewer digits.
    `named` has the run that an entry's notes point to, and `clashes` the note that speaks against one.
    """

    runs: dict[int, int] = field(default_factory=dict)
    rivals: dict[int, int] = field(default_factory=dict)
    repeats: dict[int, int] = field(default_factory=dict)
    relabelled: dict[int, int] = field(default_factory=dict)
    rounded: list[int] = field(default_factory=list)
    named: dict[int, tuple[int, Note]] = field(default_factory=dict)
    clashes: dict[tuple[int, int], Note] = field(default_factory=dict)


class DesignIndex:
    """The runs' designs, for measuring distances. 1 is as far as a lab may miss or round a setting."""

    def __init__(self, runs: list[CampaignRun], terms: Terms) -> None:
        self._terms = terms
        self._count = len(runs)
        self._columns = {
            name: np.array([run.design[name] for run in runs], object if kind.labels else float)
            for name, kind in terms.kinds.items()
        }

    def measure(self, entry: Entry) -> Array:
        """To each run, in the variables that both have."""
        distances = np.zeros(self._count)
        idle = self._terms.list_idle(entry.design) if not self._terms.list_lacking(entry.design) else []
        for name, value in entry.design.items():
            column = self._columns[name]
            if name in idle:
                continue
            if isinstance(value, float):
                apart = np.nan_to_num(abs(column - value) / self._find_slack(name, value))
            else:
                apart = np.where((column == value) | (column == np.array(None)), 0, np.inf)
            distances = np.maximum(distances, apart)
        return distances

    def _find_slack(self, name: str, value: float) -> float:
        kind = self._terms.kinds[name]
        lower, upper = self._terms.bounds[name]
        if kind.discrete:
            gap = np.diff(kind.values).min() if kind.values and len(kind.values) > 1 else 1.0
            return min(float(gap) / 4, _MISSED * abs(value)) + TINY
        size = abs(value) if kind.type == "log" else (upper - lower) or abs(value)
        return max(_MISSED * size, min(find_rounding(value), _MOST_ROUNDED * size)) + TINY


def find_rounding(value: float) -> float:
    """Half a unit of the last digit, where 150 has two digits."""
    return 0.5 * 10.0 ** int(Decimal(f"{value:.12g}").normalize().as_tuple().exponent) * (1 + 1e-9)


def has_had(run: CampaignRun, name: str, value: Value) -> bool:
    """Now, or before a correction."""
    return any(is_same(value, each) for each in (run.outputs.get(name), *run.once_had(name)))


def is_copy(value: Value, original: Value) -> bool:
    """It is the same, or as a spreadsheet would round it."""
    if not (isinstance(value, float) and isinstance(original, float)):
        return is_same(value, original)
    slack = min(find_rounding(value), max(_HALF_A_UNIT, _THREE_DIGITS * abs(value)))
    return is_same(value, original) or abs(value - original) <= slack


def has_had_roughly(run: CampaignRun, name: str, value: Value) -> bool:
    """As `has_had`, but perhaps with more digits."""
    return any(is_copy(value, each) for each in (run.outputs.get(name), *run.once_had(name)))


def match_entries(entries: list[Entry], ledger: Ledger, terms: Terms) -> Matches:
    """No two entries get one run by their designs, so rows that are alike are repeats."""
    matches = Matches()
    runs = list(ledger.runs.values())
    names = Names(runs)
    designs = DesignIndex(runs, terms)
    pairs = []
    for position, entry in enumerate(entries):
        named = names.find_runs(entry)
        named = {number: note for number, note in named.items() if not names.find_clash(entry, ledger.runs[number])}
        if len(named) == 1:
            matches.named[position] = next(iter(named.items()))
        if entry.number in ledger.runs:
            matches.runs[position] = entry.number
        elif terms.list_lacking(entry.design):
            if len(named) == 1 and entry.number is None:
                matches.runs[position] = next(iter(named))
        else:
            distances = designs.measure(entry)
            for index in np.flatnonzero(distances <= 1).tolist():
                run = runs[index]
                rank = _rank(entry, run)
                if clash := names.find_clash(entry, run):
                    matches.clashes[position, run.run] = clash
                pairs.append((rank, run.run not in named, distances[index], position, run.run))

    claimed = set(matches.runs.values())
    chosen = {}
    pairs.sort()
    agreeing = [pair for pair in pairs if pair[3:] not in matches.clashes]
    for rank, is_unnamed, distance, position, number in agreeing:
        if rank < _NO_MATCH and position not in matches.runs and number not in claimed:
            matches.runs[position] = number
            claimed.add(number)
            chosen[position] = (rank, is_unnamed, distance)
            if rank == _TOLD_MORE_EXACTLY and is_unnamed:
                matches.rounded.append(position)
    for rank, _, _, position, number in pairs:
        is_placed = position in matches.runs or position in matches.relabelled
        if rank < _NO_MATCH and not is_placed and number not in claimed:
            matches.relabelled[position] = number
            claimed.add(number)
    for rank, is_unnamed, distance, position, number in pairs:
        run = ledger.runs[number]
        if position in matches.relabelled:
            continue
        if position not in matches.runs:
            if number not in claimed and run.status in ("measured", "incomplete", "failed"):
                matches.repeats.setdefault(position, number)
        elif (
            rank == _AWAITS and (rank, is_unnamed) == chosen[position][:2] and (position, number) not in matches.clashes
        ):
            own = ledger.runs[matches.runs[position]]
            is_alike = (run.design, run.outputs) == (own.design, own.outputs)
            if not is_alike and distance <= _CLEARLY * chosen[position][2]:
                matches.rivals.setdefault(position, number)
    return matches


# How well a row fits a run that has its design, from best to not at all.
_TOLD_BEFORE, _TOLD_MORE_EXACTLY, _AWAITS, _WAS_SET_ASIDE, _SAYS_NOTHING_NEW, _NO_MATCH = range(6)


def _rank(entry: Entry, run: CampaignRun) -> int:
    if not entry.has_result:
        # A list of candidates may be dense, so only the very same design is the same candidate.
        is_exact = all(is_same(value, run.design[name]) for name, value in entry.design.items())
        if entry.origin == "list" and not is_exact:
            return _NO_MATCH
        return _SAYS_NOTHING_NEW
    shared = [name for name in entry.outputs if name in run.outputs or run.once_had(name)]
    if not all(has_had(run, name, entry.outputs[name]) for name in shared):
        is_rounded = all(has_had_roughly(run, name, entry.outputs[name]) for name in shared)
        return _TOLD_MORE_EXACTLY if is_rounded and entry.number is None else _NO_MATCH
    has_failed = run.failed or "failed" in run.once_had(STATUS)
    if shared or (entry.failed and has_failed):
        return _TOLD_BEFORE
    if run.failed or (entry.failed and not run.awaited):
        return _NO_MATCH
    return _WAS_SET_ASIDE if run.withdrawn else _AWAITS
