"""The user's own names, and the slips that may be made in typing one."""

import re
from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from itertools import pairwise

# Shorter names, such as d and D or Re and Ra, are different quantities however alike they look.
_SHORTEST, _LONGEST = 3, 30


class Names:
    """`lost` counts the names that could not be read, for mistakes of their own. Only a problem that `has_tables`
    has square brackets and text in its formulas.
    """

    def __init__(self, names: Iterable[str], lost: float = 0, has_tables: bool = False) -> None:
        self.has_tables = has_tables
        self._names = dict.fromkeys(names)
        self._lost = lost
        self._excused: set[str] = set()

    def excuses(self, word: str) -> bool:
        """Whether an unknown name may be one of the lost ones, and so no further mistake."""
        if len(self._excused) < self._lost and not self.meant(word):
            self._excused.add(word)
        return word in self._excused

    def __contains__(self, name: str) -> bool:
        return name in self._names

    def alike(self, word: str) -> list[str]:
        """The names that are `word`, but for letter case, underscores, and one letter."""
        return list(dict.fromkeys(name for key in _keys(word) for name in self._by_key.get(key, ())))

    def meant(self, word: str) -> str | None:
        """The one name of which `word` is a slip, and not a sibling as x3 is of x2 or T_out of T_in."""
        slips = [name for name in self.alike(word) if _is_slip(word, name)]
        same = [name for name in slips if _plain(name) == _plain(word)] or slips
        return same[0] if len(same) == 1 else None

    @cached_property
    def _by_key(self) -> dict[str, list[str]]:
        index = defaultdict(list)
        for name in self._names:
            for key in _keys(name):
                index[key].append(name)
        return index


def _plain(name: str) -> str:
    return name.casefold().replace("_", "")


def _keys(name: str) -> list[str]:
    plain = _plain(name)
    shorter = range(len(plain)) if _SHORTEST <= len(plain) <= _LONGEST else ()
    return [plain, *(plain[:at] + plain[at + 1 :] for at in shorter)]


def _is_slip(word: str, name: str) -> bool:
    typed, known = _plain(word), _plain(name)
    if typed == known:
        return word.replace("_", "") == name.replace("_", "") or sum(map(str.isalpha, known)) >= _SHORTEST
    if re.findall("[0-9]+", typed) != re.findall("[0-9]+", known) or len(known) < _SHORTEST:
        return False
    subscripts = [{part for part in each.split("_") if len(part) < _SHORTEST} for each in (word, name)]
    if subscripts[0] != subscripts[1]:
        return False
    if known in list_unfumbled(typed):
        return True
    # A first or last letter is often a prefix or a subscript, as in dtemp and sigmax.
    return len(known) > _SHORTEST and typed[0] == known[0] and (typed[-1] == known[-1] or typed == known[:-1])


def list_unfumbled(typed: str) -> set[str]:
    """What may have been meant, if two neighbouring letters were swapped or one was struck twice."""
    pairs = [first if first == second else second + first for first, second in pairwise(typed[:_LONGEST])]
    return {typed[:at] + pair + typed[at + 2 :] for at, pair in enumerate(pairs) if pair.isalpha()}
