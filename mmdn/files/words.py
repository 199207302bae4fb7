"""What the words in a table's cells and titles mean. A word that is not known here is asked about, never guessed."""

import re
from typing import Literal

Meaning = Literal["measured", "waiting", "failed"]
Statistic = Literal["sum", "mean", "overall", "spread", "least", "most", "best", "range", "count", "limit"]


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

_MEAN = r"means?|averages?|avg|mittelwerte?|moyennes?|promedio|[ø⌀∅]|x\u0304"
# These cannot be a name, as Sigma and SE can.
_DEVIATION = (
    r"s\.?d\.?s?|(?:std\.?|standard)[ _]?(?:dev(?:iation)?|err(?:or)?)s?\.?|st\.?[ _]?dev\.?[sp]?"
    r"|uncertaint(?:y|ies)|variances?|stabw|standardabweichung(?:en)?|écarts?[- ]types?"
)
_SPREAD = rf"{_DEVIATION}|std\.?|deviation|sigma|σ|(?-i:SE)|sem|err(?:or)?|rsd|(?-i:CV|(?:95 ?% ?)?CI)|±|\+/?-"
_TOTAL = (
    r"(?:grand |sub-?)?totals?|sum|summe|zwischensumme|gesamt|gesamtergebnis|somme|suma|totale|итого|合計|合计|总计"
)
_OTHER_MEANS = r"median|durchschnitt|среднее|平均値?|平均值"
_LIMIT = (
    r"(?:(?:lower|upper|min|max)\.? )?(?:(?:spec(?:ification)?|control)\.? )?limits?"
    r"|(?:(?:lower|upper|min|max)\.? )?spec(?:ification)?s?|[lu][sc]l|tolerances?|requirements?"
    r"|targets?(?: values?)?|goals?|soll(?:wert)?|ziel(?:wert)?|grenzwert|toleranz"
)
MEAN = _any_of(_MEAN)
SPREAD = _any_of(_SPREAD)
# Over a block of rows, as in `Standard deviations of three repeats`.
SPREAD_HEADING = _any_of(rf"(?:{_DEVIATION})(?: of .*| ?[(\[].*)?:?")
# These hardly name anything but a statistic or a limit. The other statistics' words may be a name too.
SURE_SUMMARY = _any_of(_TOTAL, _MEAN, _OTHER_MEANS, _DEVIATION, _LIMIT, "overall")
_STATISTICS: dict[Statistic, re.Pattern[str]] = {
    "sum": _any_of(_TOTAL, "(?-i:[Σ∑])"),
    "mean": _any_of(_MEAN, _OTHER_MEANS, r"m[eé]dia|mw|mittel|av"),
    "overall": _any_of("overall|all"),
    "spread": _any_of(_SPREAD, r"var|%? ?(?:cv|rsd)"),
    "least": _any_of(r"min(?:imum)?|m[íi]nimo|lowest|最小値?"),
    "most": _any_of(r"max(?:imum)?|m[áa]ximo|highest|最大値?"),
    "best": _any_of("best|worst|optimum"),
    "range": _any_of("range|spannweite"),
    "count": _any_of("count|anzahl|n"),
    "limit": _any_of(_LIMIT),
}
# Where a title has its unit, these make it another quantity. `min` is minutes, and `N` newtons.
_QUALIFIER = _any_of(
    r"var|(?-i:n)|count|rank(?:ing)?|targets?|goal|spec|limit|soll|pred(?:icted|iction)?|fit(?:ted)?|expected|residual"
    r"|log(?:10|2)?|ln|sqrt|squared|max(?:imum)?|minimum|range|sum|delta|diff(?:erence)?|normali[sz]ed|scaled|z-?score"
)


def name_statistic(text: str) -> Statistic | None:
    return next((statistic for statistic, pattern in _STATISTICS.items() if pattern.fullmatch(text)), None)


def is_qualifier(unit: str) -> bool:
    """Whether what stands in a unit's place, as in `gloss (rank)` or `gloss (max, GU)`, is none."""
    return any(map(_QUALIFIER.fullmatch, re.split("[,; ]+", unit)))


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
