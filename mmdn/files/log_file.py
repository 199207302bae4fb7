"""The CSV file of every evaluation: variables, outputs and a status. It is only ever appended to."""

import csv
import io
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from time import monotonic
from typing import Any

import numpy as np

from mmdn.core.errors import InputError, MachineFault
from mmdn.core.system import system
from mmdn.files.labels import label_cells
from mmdn.files.titles import make_inert, quote_names, title_columns
from mmdn.problems.description import Description
from mmdn.problems.observations import Observations

_OK = "ok"
_FAILED = "failed"
# A written row outlives the process. To outlive the machine too it must reach the disk, which is asked this often.
_SECONDS_BETWEEN_SYNCS = 1.0


@contextmanager
def open_log(path: Path, problem: Description) -> Iterator["LogFile"]:
    """No other run can open it until the block ends."""
    try:
        descriptor = system.open_locked(path)
    except OSError as error:
        raise InputError(f"Cannot write the log {path}: {error.strerror}.", field="log") from None
    if descriptor is None:
        message = f"Another run is writing the log {path}, or a program has locked it. Let that end first."
        raise InputError(message, field="log")
    with io.FileIO(descriptor, "a+") as file:
        yield LogFile(path, file, problem)


class LogFile:
    def __init__(self, path: Path, file: io.FileIO, problem: Description) -> None:
        self._path = path
        self._file = file
        self._synced = -np.inf
        self._header = title_columns(problem.variables, problem.evaluated, ["status"])
        self._labels = [label_cells(kind.labels or ()) for kind in problem.variable_kinds]

    def read(self) -> Observations:
        """The rows so far. Afterwards the file is ready for more."""
        self._file.seek(0)
        data = self._file.readall()
        header, *rows = [*csv.reader(data.decode("utf-8-sig", "replace").replace("\0", "").splitlines())] or [None]
        if header is None:
            self._write([self._header])
        elif header != self._header:
            fault = f"is not a log of this problem, whose columns are {quote_names(self._header)}"
            raise InputError(f"{self._path} {fault}. Name a new file.", field="log")
        elif not data.endswith(b"\n"):
            if rows and not (len(rows[-1]) == len(header) and rows[-1][-1].startswith((_OK, _FAILED))):
                self._file.truncate(data.rfind(b"\n") + 1)  # The machine stopped in the middle of that row.
                rows.pop()
            else:
                self._file.write(b"\n")
        numbers = np.array([self._numbers(row, line) for line, row in enumerate(rows, 2) if row])
        x, y = np.split(numbers.reshape(-1, len(self._header) - 1), [len(self._labels)], axis=1)
        return Observations.ended(x, y)

    def append(self, runs: Observations, causes: Sequence[str], sync: bool = False) -> None:
        """`causes` says for each run why it failed, if it did. With `sync`, the rows reach the disk at once."""
        rows = []
        for x, y, failed, cause in zip(runs.x.tolist(), runs.y.tolist(), runs.failed, causes, strict=True):
            design = [labels[int(value)] if labels else value for labels, value in zip(self._labels, x, strict=True)]
            rows.append(
                [*design, *([_FAILED] * len(y) if failed else y), make_inert(f"{_FAILED}: {cause}") if failed else _OK]
            )
        self._write(rows, sync)

    def set_aside(self) -> None:
        """Leave the name free for a new log."""
        system.replace_file(self._path, self._path.with_name(f"{self._path.stem}.failed{self._path.suffix}"))

    def _write(self, rows: list[list[Any]], sync: bool = False) -> None:
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(rows)
        data = text.getvalue().encode()
        size = self._file.seek(0, os.SEEK_END)
        try:
            while data:
                data = data[self._file.write(data) :]
            if sync or monotonic() - self._synced > _SECONDS_BETWEEN_SYNCS:
                os.fsync(self._file.fileno())
                self._synced = monotonic()
        except OSError as error:
            with suppress(OSError):
                self._file.truncate(size)
            raise MachineFault(f"Cannot write the log {self._path}: {error.strerror}.") from None

    def _numbers(self, row: list[str], line: int) -> list[float]:
        try:
            if len(row) != len(self._header):
                raise ValueError(f"it has {len(row)} cells, and the header {len(self._header)}")
            x = [_variable(cell, labels) for labels, cell in zip(self._labels, row, strict=False)]
            if not np.isfinite(x).all():
                raise ValueError("a variable is not a finite number")
            return x + [np.nan if cell == _FAILED else float(cell) for cell in row[len(x) : -1]]
        except ValueError as error:
            message = f"Line {line} of the log {self._path} cannot be read: {error}. Mend or remove it."
            raise InputError(message, field="log") from None


def _variable(cell: str, labels: list[str]) -> float:
    if labels and cell not in labels:
        raise ValueError(f"{cell[:40]!r} is not among the options, which are {quote_names(labels)}")
    return labels.index(cell) if labels else float(cell)
