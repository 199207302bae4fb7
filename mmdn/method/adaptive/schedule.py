"""Which kind of restart goes next, and when the front has settled.

The kinds take turns, each time with more generations. The front has settled when all of these hold:

1. Every kind has had a turn since the last gain, and added nothing.
2. The turns were thorough: every kind has had a long one. Short turns are enough if no turn ever gained, and an
   independent one found the same front by itself.
3. No kind's latest turn failed numerically, since such a turn shows nothing.
"""

from dataclasses import dataclass, replace

from mmdn.core.effort import RESTART_GENERATIONS
from mmdn.method.adaptive.restarts import Restart

# A round that adds less than this share of the hypervolume has found nothing better.
GAIN = 2e-3
# A kind's second turn is its first long one.
_THOROUGH_TURNS = 2
# Each gain earns this many more turns after the front has settled, since gains come by luck where there were many.
_PATIENCE = 1
# A kind that has failed numerically this often is given up.
_MOST_FAILURES = 3


@dataclass(frozen=True)
class Turn:
    """A kind of restart, with how many turns it has completed, and how many have failed."""

    restart: Restart
    completed: int = 0
    failures: int = 0

    @property
    def generations(self) -> int:
        return RESTART_GENERATIONS[min(self.completed, len(RESTART_GENERATIONS) - 1)]

    @property
    def in_whole_box(self) -> bool:
        """A window that fits the front shuts out the rest, so every other independent turn does without it."""
        return self.restart.independent and self.completed % 2 == 1


@dataclass(frozen=True)
class Findings:
    """What a turn showed. It `confirms` the front if it found the same one by itself, from the whole box."""

    gain: float = 0.0
    confirms: bool = False
    failed: bool = False


@dataclass(frozen=True)
class Schedule:
    """`queue` holds each kind's next turn. `idle_turns` counts those since the last gain."""

    queue: tuple[Turn, ...]
    n_kinds: int
    n_gains: int = 0
    idle_turns: int = 0
    confirmed: bool = False
    confirmed_since_gain: bool = False
    failing_kinds: frozenset[str] = frozenset()

    @classmethod
    def start(cls, restarts: list[Restart]) -> "Schedule":
        return cls(queue=tuple(Turn(restart) for restart in restarts), n_kinds=len(restarts))

    @property
    def is_settled(self) -> bool:
        return self.idle_turns >= self.n_kinds and self._is_thorough and not self.failing_kinds

    @property
    def is_over(self) -> bool:
        """Whether further turns are not worth their cost."""
        if not self.queue:
            return True
        owes_a_turn = any(turn.restart.kind in self.failing_kinds for turn in self.queue)
        patience = self.n_kinds + _PATIENCE * self.n_gains
        return self.idle_turns >= patience and self._is_thorough and not owes_a_turn

    @property
    def _is_thorough(self) -> bool:
        if self.confirmed and not self.n_gains:
            return True
        return all(turn.completed >= _THOROUGH_TURNS for turn in self.queue)

    def record(self, findings: Findings) -> "Schedule":
        """The schedule after the first turn of the queue has had these `findings`."""
        turn, *waiting = self.queue
        kind = turn.restart.kind
        has_gained = findings.gain > GAIN
        if findings.failed and not has_gained:
            if turn.failures + 1 < _MOST_FAILURES:
                waiting.append(replace(turn, failures=turn.failures + 1))
            return replace(self, queue=tuple(waiting), failing_kinds=self.failing_kinds | {kind})

        # A kind that gains goes again soon.
        place = len(waiting) // 2 if has_gained else len(waiting)
        waiting.insert(place, replace(turn, completed=turn.completed + 1))
        return replace(
            self,
            queue=tuple(waiting),
            n_gains=self.n_gains + 1 if has_gained else self.n_gains,
            idle_turns=0 if has_gained else self.idle_turns + 1,
            confirmed=self.confirmed or findings.confirms,
            confirmed_since_gain=not has_gained and (self.confirmed_since_gain or findings.confirms),
            failing_kinds=self.failing_kinds - {kind},
        )
