"""The limits on formulas over tables. A short text can ask for any amount of memory, so each is checked beforehand."""

from dataclasses import dataclass

from mmdn.core.errors import InputError
from mmdn.problems.formulas.axes import Over, count_elements, name_tables

# The variables, and likewise the constraints. Each has a name and bounds, which take some 200 bytes.
MAX_NAMED_ELEMENTS = 500_000
# In the names of all variables, and likewise of all constraints.
MAX_NAME_CHARACTERS = 40_000_000
# In one value within a formula, and in all of them together, at 8 bytes each.
MAX_ELEMENTS = 2_000_000
MAX_TOTAL_ELEMENTS = 30_000_000


@dataclass
class Tally:
    """Counts the elements of all values in a problem's formulas."""

    total: int = 0

    def admit(self, over: Over) -> str | None:
        """Count one more value, or say why there is no room for it."""
        count = count_elements(over)
        if count > MAX_ELEMENTS:
            return (
                f"This runs over {name_tables(over)}, which makes {count:,} elements, and the limit is "
                f"{MAX_ELEMENTS:,}. Sum along a table before combining with the next, or use fewer rows."
            )
        self.total += count
        if self.total > MAX_TOTAL_ELEMENTS:
            return (
                f"The parts of the formulas have over {MAX_TOTAL_ELEMENTS:,} elements in all, which is the limit. "
                "Move repeated parts to definitions, or use fewer rows."
            )
        return None


def check_named_elements(blocks: list[tuple[str, Over]], field: str) -> None:
    """`blocks` has the name and the tables of each variable, or of each constraint. `field` says which."""
    counts = [count_elements(over) for _, over in blocks]
    if sum(counts) > MAX_NAMED_ELEMENTS:
        name, over = blocks[counts.index(max(counts))]
        raise InputError(
            f"The tables make {sum(counts):,} {field}, and the limit is {MAX_NAMED_ELEMENTS:,}. The most come from "
            f"{name!r}, over {name_tables(over)}. Use fewer rows.",
            field=field,
        )
    axes = {axis for _, over in blocks for axis in over}
    lengths = {axis: sum(map(len, axis.labels)) / axis.size for axis in axes}
    widths = [len(name) + sum(lengths[axis] for axis in over) for name, over in blocks]
    if sum(count * width for count, width in zip(counts, widths, strict=True)) > MAX_NAME_CHARACTERS:
        raise InputError(
            f"The names of the {field} hold over {MAX_NAME_CHARACTERS:,} characters, which is the limit. Shorten the "
            "rows' labels, or move parts of long constraints to definitions.",
            field=field,
        )
