"""When the front has settled, for scripted rounds."""

import pytest

from mmdn.method.adaptive.restarts import Restart
from mmdn.method.adaptive.schedule import GAIN, Findings, Schedule

KINDS = [Restart("a", None, independent=False), Restart("b", None, independent=True), Restart("c", None, False)]
# A script has one letter a turn.
FINDINGS = {
    ".": Findings(gain=GAIN),
    "C": Findings(confirms=True),
    "G": Findings(gain=1.01 * GAIN),
    "F": Findings(failed=True),
    "L": Findings(gain=0.5, failed=True),  # it gained, though a late step failed
}


def play(script):
    """The turns that were taken, and the schedule after each."""
    turns = []
    schedules = [Schedule.start(KINDS)]
    for letter in script:
        turns.append(schedules[-1].queue[0])
        schedules.append(schedules[-1].record(FINDINGS[letter]))
    return turns, schedules[1:]


@pytest.mark.parametrize(
    ("script", "settled_after", "over_after"),
    [
        pytest.param(".C.", 3, 3, id="short turns do if one found the same front"),
        pytest.param("......", 6, 6, id="else each kind needs a long one"),
        pytest.param("GC.....", 7, 7, id="so it does after a gain"),
        pytest.param(".....G....", 9, 10, id="a gain starts the count again, and earns one more turn"),
        pytest.param("....GG.....", 9, 11, id="two gains earn two"),
        pytest.param(".....L....", 9, 10, id="a gain counts though a step failed"),
        pytest.param("FC..", 4, 4, id="a failed turn is made up for"),
        pytest.param(".....F...", 9, 9, id="the others' turns do not stand in for it"),
    ],
)
def test_the_front_settles_at_this_turn_and_no_sooner(script, settled_after, over_after):
    _, schedules = play(script)
    assert [each.is_settled for each in schedules].index(True) + 1 == settled_after
    assert [each.is_over for each in schedules].index(True) + 1 == over_after


def test_a_kind_that_keeps_failing_is_given_up_and_the_front_never_settles():
    turns, schedules = play("F..F..F")
    assert [turn.restart.kind for turn in turns] == list("abcabca")
    assert [each.is_over for each in schedules] == [False] * 6 + [True]
    assert not any(each.is_settled for each in schedules)


def test_turns_grow_longer_and_one_that_gains_goes_again_sooner():
    turns, _ = play("G.......")
    assert [turn.restart.kind for turn in turns] == list("abacbacb")
    assert [turn.generations for turn in turns] == [60, 60, 300, 60, 300, 600, 300, 600]


def test_every_other_independent_turn_searches_the_whole_box():
    turns, _ = play("." * 12)
    assert [(turn.restart.kind, turn.completed) for turn in turns if turn.in_whole_box] == [("b", 1), ("b", 3)]
