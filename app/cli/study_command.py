"""`mmdn study`, from its arguments to its exit code."""

import json
import signal
import sys
from argparse import Namespace
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor
from contextlib import closing, redirect_stdout, suppress
from pathlib import Path

from tqdm import tqdm

from app.cli.running.exits import Exit, RunError
from app.cli.running.terminal import say
from app.cli.study_plan import Case, Task, read_plan, run_pair
from mmdn.core.cores import count_cores
from mmdn.studies.export import table_csv, table_latex, table_markdown, table_text
from mmdn.studies.parallel import in_parallel
from mmdn.studies.protocol import Design, Pair, ScoredPair
from mmdn.studies.table import Table, score, tabulate

_JOURNAL = "journal.jsonl"
_RESUME = "The same command goes on from the pairs that are done."

Done = dict[tuple[str, str, int], ScoredPair]


def execute(arguments: Namespace) -> Exit:
    usual = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        return _execute(arguments)
    except KeyboardInterrupt:
        failure = RunError(Exit.CANCELLED, f"Interrupted. {_RESUME}")
    except BrokenExecutor:
        failure = RunError(Exit.FAILURE, f"A run's process died. If memory ran out, lower --processes. {_RESUME}")
    except OSError as error:
        failure = RunError(Exit.FAILURE, f"Cannot use {error.filename or arguments.out}: {error.strerror}.")
    except RunError as error:
        failure = error
    finally:
        signal.signal(signal.SIGTERM, usual)
    say(f"mmdn: {failure}", sys.stderr)
    return failure.code


def _execute(arguments: Namespace) -> Exit:
    with redirect_stdout(sys.stderr):  # A Python file may print.
        design, cases = read_plan(arguments)
    directory = Path(arguments.out)
    directory.mkdir(parents=True, exist_ok=True)
    tasks = [Task(case, moea, seed) for case in cases for moea in design.moeas for seed in design.seeds]
    done = _run(tasks, directory / _JOURNAL, arguments.processes or count_cores(), quiet=arguments.quiet)

    rows, pairs = [], {}
    for case in cases:
        own = [done[case.key, moea, seed] for moea in design.moeas for seed in design.seeds]
        scored, pairs[case.subject.problem] = score(case.subject, design.moeas, own)
        rows += scored
    table = tabulate(rows, design)
    if not arguments.quiet:
        say(f"{table_text(table)}\n", sys.stdout)
    _write(directory, design, cases, table, pairs)
    if not arguments.quiet:
        say(f"The tables, the box plot and every run's figures are in {directory}.", sys.stdout)
    if failed := sum(row.failed for row in rows):
        raise RunError(Exit.FAILURE, f"{failed} of {len(tasks)} pairs failed. The same command tries them again.")
    return Exit.SUCCESS


def _run(tasks: Sequence[Task], path: Path, processes: int, *, quiet: bool) -> Done:
    """Run the pairs that the journal lacks, and add each to it as it ends."""
    done = _read(path)
    missing = [task for task in tasks if (task.case.key, task.moea, task.seed) not in done]
    with (
        path.open("a", encoding="utf-8") as journal,
        tqdm(total=len(tasks), initial=len(tasks) - len(missing), unit="pair", disable=quiet or None) as bar,
        closing(in_parallel(run_pair, missing, processes)) as answers,
    ):
        for task, pair in answers:
            done[task.case.key, task.moea, task.seed] = pair
            # The line break comes first, to close a line that an interruption has cut short.
            journal.write("\n" + json.dumps({"case": task.case.key, **pair.model_dump(mode="json")}))
            journal.flush()
            bar.update()
    return done


def _read(path: Path) -> Done:
    done: Done = {}
    for line in path.read_bytes().splitlines() if path.exists() else ():
        with suppress(ValueError, KeyError):
            entry = json.loads(line)
            if (pair := ScoredPair.model_validate(entry)).alone:
                done[entry["case"], pair.moea, pair.seed] = pair
    return done


def _write(
    directory: Path, design: Design, cases: Sequence[Case], table: Table, pairs: dict[str, list[ScoredPair]]
) -> None:
    from mmdn.studies.boxplot import plot_study  # Matplotlib is slow to import.

    study = {
        "request": {"problems": list(pairs), **design.model_dump(), **cases[0].fields},
        **table.model_dump(),
        "pairs": [
            {"problem": problem, **pair.model_dump(include=set(Pair.model_fields))}
            for problem in pairs
            for pair in pairs[problem]
        ],
    }
    for name, text in (
        ("study.json", json.dumps(study, indent=1) + "\n"),
        ("table.csv", table_csv(table)),
        ("table.md", table_markdown(table)),
        ("table.tex", table_latex(table)),
    ):
        (directory / name).write_bytes(text.encode(errors="replace"))
    for format in ("svg", "png"):
        (directory / f"plot.{format}").write_bytes(plot_study(table, pairs, format))
