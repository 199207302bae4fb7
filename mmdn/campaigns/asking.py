"""From a campaign to the observations of a job, and from that job's suggestions to new runs."""

from typing import Any, NamedTuple

from mmdn.campaigns.changes import check_room, is_same, make_run
from mmdn.campaigns.entries import Entry
from mmdn.campaigns.ledger import CampaignRun, Ledger, Value
from mmdn.campaigns.terms import Terms
from mmdn.core.errors import InputError
from mmdn.files.notices import name_rows
from mmdn.files.observations import Runs
from mmdn.problems.observation_checks import check_observations
from mmdn.problems.observations import Origins
from mmdn.results.result import Result


class Question(NamedTuple):
    """What a job is given, beside the problem. It may have to choose from a list of candidates."""

    observations: Runs
    settings: dict[str, Any]
    is_from_list: bool


def name_runs(numbers: list[int]) -> str:
    return name_rows(numbers).replace("row", "run")


def list_usable(ledger: Ledger, terms: Terms) -> list[CampaignRun]:
    """The runs that the models may know of."""
    runs = [run for run in ledger.runs.values() if not run.withdrawn]
    return [run for run in runs if not terms.has_retired_option(run.design) and not terms.list_lacking(run.design)]


def to_observation(run: CampaignRun, terms: Terms) -> dict[str, Any]:
    outputs = dict.fromkeys(terms.outputs) if run.failed else run.outputs
    return {**terms.fill_idle(run.design), **outputs}


def check_designs(ledger: Ledger, terms: Terms) -> None:
    """Raises InputError if a run lacks a variable, as after one is added to the problem."""
    lacking = {run.run: terms.list_lacking(run.design) for run in ledger.runs.values() if not run.withdrawn}
    for name in terms.variables:
        if numbers := [number for number, names in lacking.items() if name in names]:
            message = f"{name!r} has no value in {name_runs(numbers)}. Give the value that it had, or withdraw them."
            raise InputError(message, field="problem")


def pose_question(ledger: Ledger, terms: Terms, n_wanted: int) -> Question:
    """The rows' numbers are the runs'. Once there is a list of candidates, only they are suggested."""
    check_designs(ledger, terms)
    runs = list_usable(ledger, terms)
    numbers = [run.run for run in runs]
    rows = check_observations([to_observation(run, terms) for run in runs], terms.description, numbers)
    used = set(numbers)
    retired = [run.run for run in ledger.runs.values() if not run.withdrawn and run.run not in used]
    notices = [f"Not used, having an option that the problem lacks: {name_runs(retired)}."] if retired else []
    lab = terms.lab
    is_from_list = any(run.origin == "list" for run in runs)
    if is_from_list:
        lab = lab.model_copy(update={"candidates": [run.run for run in runs if run.status == "candidate"]})
    check_room(ledger, terms, 0 if is_from_list else n_wanted)
    settings = terms.settings.model_dump(exclude_unset=True, exclude={"parameters"})
    settings |= {"lab": lab.model_dump(), "suggest": n_wanted, "seed": _choose_seed(terms.settings.seed, ledger)}
    origins = Origins(numbers=numbers, labels=[None] * len(runs), notices=notices)
    return Question(Runs(rows, origins), settings, is_from_list)


def accept_suggestions(ledger: Ledger, terms: Terms, result: Result, from_list: bool) -> list[CampaignRun]:
    """The new batch. Suggestions `from_list` are candidates, unless those have been told or withdrawn meanwhile."""
    candidates = [run for run in list_usable(ledger, terms) if run.status == "candidate"]
    number = ledger.next_number
    batch = ledger.next_batch
    runs = []
    for row in [] if result.suggestions is None else result.suggestions.tolist():
        design: dict[str, Value] = {
            name: kind.labels[int(value)] if kind.labels else value
            for (name, kind), value in zip(terms.kinds.items(), row, strict=True)
        }
        if from_list:
            alike = (
                run for run in candidates if all(map(is_same, terms.fill_idle(run.design).values(), design.values()))
            )
            if chosen := next(alike, None):
                runs.append(chosen.model_copy(update={"batch": batch}))
        else:
            design |= dict.fromkeys(terms.list_idle(design))
            runs.append(make_run(Entry(0, None, design, {}, origin="suggested"), number + len(runs), batch, terms))
    return runs


def explain_shortfall(result: Result) -> str:
    """Why it has fewer suggestions than were wanted."""
    causes = (warning for warning in result.warnings if " suggestions and not " in warning)
    return next(causes, "There are fewer designs than were asked for.")


def _choose_seed(seed: int | None, ledger: Ledger) -> int | None:
    """Each batch has its own, so that one which was withdrawn does not come again."""
    return None if seed is None else (seed + ledger.next_batch - 1) % 2**53
