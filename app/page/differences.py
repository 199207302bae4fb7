"""What tells jobs apart, in few words: the labels of an overlay. They come from all that each job was given."""

import hashlib
import json
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from app.jobs.original import Original
from app.jobs.schemas import Job
from app.page.reading.typed import write_number
from mmdn.results.risk import write_chance

_MOEAS = {"nsga2": "NSGA-II", "nsga3": "NSGA-III", "moead": "MOEA/D"}
_TABLES = {"observations": "measured row", "reference_set": "reference point", "designs": "tried design"}
# Settings that say nothing of the front, or that are told in another way.
_UNTOLD = {"parameters", "region", "seed", "suggest", "hypervolume_reference"}
_NUMBER = r"(?<![\w.])[0-9.]+(?:[eE][-+]?[0-9]+)?"
# A number with its operator, so that `v <= reach + 0.01` and `v <= 1.1*reach` are both `v <= reach`, changed.
_ADJUSTMENT = re.compile(rf"[-+*/]{_NUMBER}|{_NUMBER}[+*]?")


class Fact(NamedTuple):
    """Two jobs agree on a subject if its `value` is the same. The `text` may say less."""

    value: Any
    text: str


Facts = dict[str, Fact]


def label_jobs(originals: Sequence[Original], missed: Sequence[bool]) -> list[str]:
    """Each further job by how it differs from the first, and the first by what the others change.

    `missed` says which found nothing in their region. Names, then seeds, tell apart jobs that are otherwise alike.
    """
    jobs = [Job.of(each.job) for each in originals]
    related = len({job.problem_name for job in jobs}) == 1
    shared = _find_shared_constraints(originals)
    facts = [
        dict(_list_problem(each, shared) if related else [("problem", Fact(job.problem_name, job.problem_name))])
        | dict(_list_run(each, has_missed))
        for each, job, has_missed in zip(originals, jobs, missed, strict=True)
    ]
    _number_alike(facts)
    first = facts[0]
    changes = [_compare(first, each) for each in facts]
    changed = [fact.text for subject, fact in first.items() if any(each.get(subject) != fact for each in facts)]
    labels = [texts or changed or ["as it was"] * any(changes) for texts in changes]
    for reserve in (
        [job.name or job.problem_name for job in jobs],
        [("continued, " if job.inputs.start else "") + f"seed {job.request.seed}" for job in jobs],
        [f"job {number}" for number in range(1, len(jobs) + 1)],
    ):
        rivals = [{text for text, other in zip(reserve, labels, strict=True) if other == label} for label in labels]
        labels = [
            [*label, text] if len(own) > 1 else label for label, text, own in zip(labels, reserve, rivals, strict=True)
        ]
    return [", ".join(label) for label in labels]


def _compare(first: Facts, other: Facts) -> list[str]:
    texts = [fact.text for subject, fact in other.items() if first.get(subject) != fact]
    return texts + [f"without {fact.text}" for subject, fact in first.items() if subject not in other]


def _number_alike(facts: list[Facts]) -> None:
    """Where values differ and their texts do not, as two versions of a file do, the texts get numbers."""
    for subject in {subject for each in facts for subject in each}:
        known = [each[subject] for each in facts if subject in each]
        for each in facts:
            if subject in each:
                value, text = each[subject]
                values = list(dict.fromkeys(fact.value for fact in known if fact.text == text))
                if len(values) > 1:
                    each[subject] = Fact(value, f"{text} (version {values.index(value) + 1})")


def _digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()


def _state(text: str) -> Fact:
    return Fact("".join(text.split()), " ".join(text.split()))


def _find_shared_constraints(originals: Sequence[Original]) -> set[str]:
    lists = [each.task["problem"].get("spec", {}).get("constraints", []) for each in originals]
    return set.intersection(*({_state(text).value for text in texts} for texts in lists))


def _list_problem(original: Original, shared: set[str]) -> Iterator[tuple[str, Fact]]:
    """Without the `shared` constraints, which could be taken for changed ones of the same form."""
    source = original.task["problem"]
    numbers = original.parameters
    for name, value in numbers.items():
        yield f"definition {name}", _state(f"{name} = {write_number(value)}")
    if source["kind"] != "formulas":
        for size, noun in ("n_var", "variables"), ("n_obj", "objectives"):
            yield size, _state(f"{original.job.request[size]} {noun}")
        yield "code", Fact(_digest(source.get("text")), "code")
        yield "data", Fact(source.get("data_id"), "data files")
        return
    spec = source["spec"]
    subjects = set()
    for text in spec.get("constraints", []):
        if _state(text).value in shared:
            continue
        subject = "constraint " + _ADJUSTMENT.sub("", _state(text).value)
        while subject in subjects:
            subject += "'"
        subjects.add(subject)
        yield subject, _state(text)
    for name, text in spec.get("definitions", {}).items():
        if name not in numbers:
            yield f"definition {name}", _state(f"{name} = {text}")
    for place, goal in enumerate(spec["objectives"]):
        sense = "maximise" if goal["sense"] == "max" else "minimise"
        yield f"objective {place}", _state(f"{sense} {goal['name']} = {goal['formula']}")
    for kind in "table", "grid":
        for name, content in spec.get(f"{kind}s", {}).items():
            yield f"{kind} {name}", Fact(_digest(content), f"the {kind} {name}")
    for name, scatter in spec.get("scatter", {}).items():
        yield f"scatter {name}", _state(f"{name}: {', '.join(f'{key} {value}' for key, value in scatter.items())}")
    for variable in spec["variables"]:
        yield f"variable {variable['name']}", Fact(_digest(variable), f"{variable['name']}: {_describe(variable)}")


def _describe(variable: dict[str, Any]) -> str:
    listing = ", ".join(map(write_number, variable.get("values") or variable.get("options") or ()))
    lower, upper = (write_number(variable.get(side)) or "any" for side in ("lower", "upper"))
    bounds = f"{lower} to {upper}" if (lower, upper) != ("any", "any") else ""
    kind = "logarithmic" if variable.get("log") else variable.get("type")
    over = variable.get("over") and f"over {' and '.join(variable['over'])}"
    return ", ".join(filter(None, (listing, bounds, kind, over))) or "no bounds"


def _list_run(original: Original, has_missed: bool) -> Iterator[tuple[str, Fact]]:
    request = Job.of(original.job).request
    problem = original.problem()
    if request.region and problem and not has_missed:
        yield (
            "region",
            _state(describe_region(request.region.limits(request.n_obj or 0), problem.description.objectives)),
        )
    for name, value in request.model_dump(include=set(original.task["settings"]) - _UNTOLD).items():
        text = _MOEAS[value] if name == "moea" else f"{'μ' if name == 'mu' else name} = {json.dumps(value)}"
        if name == "reliability":
            text = f"reliability {write_chance(value)}" if value else "nominal"
        yield f"setting {name}", _state(text.replace('"', "").replace("null", "automatic"))
    for name, noun in _TABLES.items():
        if rows := original.task.get(name):
            yield name, Fact(_digest(rows), f"{len(rows):,} {noun}{'s' * (len(rows) > 1)}")


def describe_region(limits: tuple[list[float], list[float]], objectives: Sequence[str]) -> str:
    texts = []
    for name, lower, upper in zip(objectives, *limits, strict=True):
        least = f"{lower:.6g} ≤ " if lower > -float("inf") else ""
        most = f" ≤ {upper:.6g}" if upper < float("inf") else ""
        if least or most:
            texts.append(least + name + most)
    return ", ".join(texts)
