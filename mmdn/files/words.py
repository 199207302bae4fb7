"""What the words in a table's cells and titles mean. A word that is not known here is asked about, never guessed."""

import re
from typing import Literal

Meaning = Literal["measured", "waiting", "failed"]


def _any_of(*patterns: str) -> re.Pattern[str]:
    return re.compile("|".join(patterns), re.IGNORECASE)


_BROKE_OFF = (
    r"fail(?:ed|ure)?|err(?:or|: ?[0-9]+)?|crash(?:ed)?|diverged|abort(?:ed)?|time(?:d |-)?out|invalid"
    r"|(?:not |un|non-?)converged|killed|cancell?ed|fehler|fehlgeschlagen|abgebrochen|ungültig|échec|échoué|fallido"
)
_NO_NUMBER = r"infeasible|none|null|<?n[/.]?a[.>]?|[-+]?(?:nan|inf(?:inity)?|∞)"
# Such as #DIV/0! and #N/A, in any language.
_SPREADSHEET_ERROR = r"#[^\W\d][\w/]*[!?]|#N/?[ABDV]"
_NOT_ENDED = (
    r"pending|running|waiting|awaiting(?: \w+)?|queued|planned|scheduled|submitted|ongoing|in progress|tb[dca]|to ?do"
    r"|not (?:yet )?(?:run|done|started)(?: yet)?|not yet|ausstehend|geplant|läuft|offen|en cours|en attente|pendiente"
)
_NOT_MEASURED = r"[-–—?…]*|\.{2,}|n[./] ?[mdt]\.?|not (?:yet )?(?:measured|tested|determined)|missing|no data|k\. ?a\."
_WENT_WELL = (
    r"ok(?:ay)?|done|complete[d]?|finished|success(?:ful)?|succeeded|pass(?:ed)?|good|valid|converged|measured"
    r"|(?:in)?feasible|fertig|erledigt|i\.? ?o\.?|terminé|[✓✔]"
)

_FAILED_OUTPUT = _any_of(_BROKE_OFF, _NO_NUMBER, _SPREADSHEET_ERROR)
_BLANK_OUTPUT = _any_of(_NOT_ENDED, _NOT_MEASURED)
# A reason may follow, as in `failed: nozzle blocked`.
_FAILED_RUN = _any_of(rf"(?:{_BROKE_OFF}|nok|not ok|n\.? ?i\.? ?o\.?|[✗✘])(?:\W.*)?")
_WAITING_RUN = _any_of(_NOT_ENDED)
_MEASURED_RUN = _any_of(_WENT_WELL, _NOT_MEASURED)
_MENTIONS_FAILURE = _any_of(r"\b(?:failed|aborted|crashed|invalid|diverged|discard(?:ed)?|do not use|fehlgeschlagen)\b")

TRUTHS = {"true": True, "yes": True, "false": False, "no": False}

_MEAN = r"mean|average|avg|mittelwert|moyenne|promedio"
_SPREAD = (
    r"s\.?d\.?|std\.?|(?:std\.?|standard)[ _]?(?:dev(?:iation)?|err(?:or)?)\.?|st\.?[ _]?dev\.?[sp]?"
    r"|deviation|sigma|σ|(?-i:SE)|sem"
    r"|err(?:or)?|uncertainty|variance|rsd|(?-i:CV|(?:95 ?% ?)?CI)|±|\+/?-|stabw|standardabweichung|écart[- ]type"
)
_TOTAL = (
    r"(?:grand |sub-?)?totals?|sum|summe|zwischensumme|gesamt|gesamtergebnis|somme|suma|totale|итого|合計|合计|总计"
)
MEAN = _any_of(_MEAN)
SPREAD = _any_of(_SPREAD)
# These hardly name anything but a statistic.
SURE_SUMMARY = _any_of(
    _TOTAL, _MEAN, r"median|durchschnitt|среднее|平均値?|平均值|std\.? ?(?:dev\.?)?|standard deviation"
)
# These may be a name or an option too.
LIKELY_SUMMARY = _any_of(
    _SPREAD, r"min(?:imum)?|max(?:imum)?|m[íá][nx]imo|m[eé]dia|range|count|anzahl|n|var|最[大小]値?"
)


def classify_output(text: str) -> Meaning | None:
    """What a cell that holds no number says of its output. A blank one is waiting."""
    if _FAILED_OUTPUT.fullmatch(text):
        return "failed"
    return "waiting" if _BLANK_OUTPUT.fullmatch(text) else None


def classify_status(text: str) -> Meaning | None:
    """What a cell in a column of statuses says of its run. A blank one leaves that to the outputs."""
    if _FAILED_RUN.fullmatch(text):
        return "failed"
    if _WAITING_RUN.fullmatch(text):
        return "waiting"
    return "measured" if _MEASURED_RUN.fullmatch(text) else None


def mentions_failure(text: str) -> bool:
    return bool(_MENTIONS_FAILURE.search(text))


def split_words(title: str) -> list[str]:
    """`RunID`, `run_id` and `Run ID` as run and id."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title[:300]).casefold())
