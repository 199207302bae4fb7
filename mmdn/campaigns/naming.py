"""What a row's notes say of which run it is. A label, such as a sample's, is trusted, and any other is a hint."""

from collections import Counter
from functools import lru_cache

from mmdn.campaigns.entries import Entry
from mmdn.campaigns.ledger import CampaignRun
from mmdn.files.numbers import is_number
from mmdn.files.row_labels import is_label_title, is_remark_title

# A title, and the text under it.
Note = tuple[str, str]


class Names:
    """The notes that may name a run: no two runs have the same under that title."""

    def __init__(self, runs: list[CampaignRun]) -> None:
        counts = Counter(note for run in runs for note in run.notes.items())
        shared = {title for (title, _), count in counts.items() if count > 1}
        self._numbers = {note: run.run for run in runs for note in run.notes.items() if note[0] not in shared}
        self._telling_titles = {
            title for title, text in self._numbers if not is_number(text) and not is_remark_title(title)
        }

    def find_runs(self, entry: Entry) -> dict[int, Note]:
        """The runs that the entry names, each with the note that does. Labels go before other notes."""
        notes = [note for note in entry.notes.items() if note in self._numbers]
        labels = [note for note in notes if is_label(note[0])]
        return {self._numbers[note]: note for note in labels or notes}

    def find_clash(self, entry: Entry, run: CampaignRun) -> Note | None:
        """A note by which the entry seems to be about something other than this run."""
        labels = _select_labels(entry.notes)
        held = _select_labels(run.notes)
        shared = [title for title in labels if title in held]
        if labels and held and not shared:
            is_known = _spell_labels(labels) & _spell_labels(held)
            return None if is_known else next(iter(labels.items()))
        for title in shared or [title for title in entry.notes if title in self._telling_titles]:
            if title in run.notes and entry.notes[title] not in (run.notes[title], *run.once_had(title)):
                return title, entry.notes[title]
        return None


@lru_cache(maxsize=256)
def is_label(title: str) -> bool:
    """A title that the campaign needs for itself, such as `run`, is kept as `your run`."""
    return is_label_title(title.removeprefix("your "))


def _select_labels(notes: dict[str, str]) -> dict[str, str]:
    return {title: text for title, text in notes.items() if is_label(title)}


def _spell_labels(labels: dict[str, str]) -> set[str]:
    """A run that came from a job has `Sample 3` for the 3 under that title."""
    return {*labels.values(), *(f"{title.removeprefix('your ')} {text}" for title, text in labels.items())}
