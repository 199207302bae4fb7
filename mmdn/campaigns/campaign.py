"""The library's campaign."""

import os
import warnings
from collections.abc import Callable, Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mmdn.campaigns.arguments import (
    as_mapping,
    check_answers,
    check_campaign_settings,
    check_count,
    check_number,
    open_table,
)
from mmdn.campaigns.asking import Question, accept_suggestions, explain_shortfall, pose_question
from mmdn.campaigns.changes import add_run, set_withdrawn, tell_run
from mmdn.campaigns.file import CampaignFile
from mmdn.campaigns.ledger import CampaignRun, Ledger
from mmdn.campaigns.telling import Told, tell_table
from mmdn.campaigns.terms import Terms
from mmdn.campaigns.views import CampaignViews, show_design
from mmdn.core.errors import InputError
from mmdn.core.paths import PathLike, read_file
from mmdn.files.formats import classify_problem
from mmdn.files.formula_file import read_formula_dictionary, read_formula_file
from mmdn.files.plan_files import GivenFiles
from mmdn.problems.formulas.spec import FormulaProblem
from mmdn.results.result import Result

if TYPE_CHECKING:
    from mmdn.evaluation.model import Model


class Campaign(CampaignViews):
    """Runs that you make yourself, batch by batch. All of them are kept in the CSV file at `path`.

    `problem` is formulas with `outputs`, as a dictionary or a file. It may change from one day to the next, in its
    goals, limits and bounds. `settings` are those of a job, such as `lab`, `region` and `mu`. Any number of processes
    may use one file at once, and a call that has returned is on the disk.

    Raises InputError for input that cannot be used. The file then stays as it was.
    """

    def __init__(
        self, problem: PathLike | Mapping[str, Any] | Any, path: PathLike, seed: int | None = None, **settings: Any
    ) -> None:
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"path must name a CSV file, and cannot be a {type(path).__name__}.", field="path")
        self._terms = Terms.check(_read_problem(problem), check_campaign_settings(settings | {"seed": seed}))
        self._file = CampaignFile(Path(path).expanduser().resolve(), self._terms)
        self._file.read()

    def ask(self, n: int = 1) -> list[dict[str, Any]]:
        """The next n designs, each with its `run` number. They differ from all that are made or awaited.

        A choice is its label, and a variable that does not apply is None. If there are fewer, a warning says why.
        """
        n = check_count(n)
        with self._file.locked():
            question = pose_question(self._file.read(), self._terms, n)
            result = self._solve(question)
            ledger = self._file.read()  # A spreadsheet heeds no lock, and may have saved meanwhile.
            runs = accept_suggestions(ledger, self._terms, result, question.is_from_list)
            self._file.write(ledger.including(runs))
        if len(runs) < n:
            warnings.warn(explain_shortfall(result), stacklevel=2)
        return [show_design(run, self._terms) for run in runs]

    def tell(self, run: int, outputs: Mapping[str, Any] | None) -> None:
        """Record some or all of a run's outputs, or with None that it failed. A value that is replaced is kept too.

        `outputs` may also have variables that were set otherwise than asked. An output of `""` is taken back.
        """
        self._change(lambda ledger: tell_run(ledger, self._terms, check_number(run), as_mapping(outputs)))

    def add(self, values: Mapping[str, Any]) -> int:
        """Add a run of your own, with its variables and any outputs. Returns its number."""
        return self._change(lambda ledger: add_run(ledger, self._terms, as_mapping(values))).run

    def withdraw(self, run: int, withdrawn: bool = True) -> None:
        """The run stays in the table, but no longer counts. False brings it back."""
        self._change(lambda ledger: set_withdrawn(ledger.find(check_number(run)), bool(withdrawn)))

    def tell_table(self, table: Any, **answers: Any) -> Told:
        """Take in a CSV file, a workbook, a DataFrame or a list of dictionaries, and say what that changed.

        A row goes to the run with its number, or else with its design, and otherwise is a new run. What is doubtful
        raises InputError, which names the `answers` that settle it: `reading`, `confirm`, `correct` or `own_numbers`.
        With `candidates=True`, new rows without outputs are the list from which `ask` chooses.
        """
        telling = check_answers(answers)
        given = open_table(table)
        with self._file.locked():
            ledger, told = tell_table(self._file.read(), self._terms, given, telling)
            told.refuse_doubts()
            self._file.write(ledger)
        return told

    def result(self) -> Result:
        """The front that the runs so far predict. Its observed rows have the runs' numbers."""
        return self._solve(pose_question(self._file.read(), self._terms, 0))

    def __repr__(self) -> str:
        return f"<Campaign {self._terms.spec.name!r} in {self._file.path}>"

    def _change(self, change: Callable[[Ledger], CampaignRun]) -> CampaignRun:
        with self._file.locked():
            ledger = self._file.read()
            run = change(ledger)
            self._file.write(ledger.including([run]))
        return run

    def _read(self) -> tuple[Ledger, Terms]:
        return self._file.read(), self._terms

    def _solve(self, question: Question) -> Result:
        from mmdn.solving import solve

        return solve(self._model, observations=question.observations, **question.settings)

    @cached_property
    def _model(self) -> "Model":
        from mmdn.loading.formulas import load_formulas

        return load_formulas(self._terms.spec)


def _read_problem(problem: Any) -> FormulaProblem:
    if isinstance(problem, FormulaProblem):
        return problem
    if isinstance(problem, Mapping):
        return read_formula_dictionary(problem)
    if isinstance(problem, str | os.PathLike):
        path = Path(problem).expanduser()
        data = read_file(path, "problem")
        if classify_problem(path.name, data) == "formulas":
            return read_formula_file(data, GivenFiles({}, path.parent))
    raise InputError(
        'A campaign\'s problem is formulas with "outputs", as a dictionary or a file. For a function that mmdn can '
        "call itself, use solve with max_evaluations and log.",
        field="problem",
    )
