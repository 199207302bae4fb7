"""The record of every evaluation, in a CSV file from which a later run resumes."""

import csv
import fcntl
import io
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from time import monotonic
from typing import Any

import numpy as np

from mmdn.core.arrays import Array, Mask
from mmdn.core.errors import InputError
from mmdn.evaluation.functions import Values
from mmdn.files.labels import label_cells
from mmdn.files.titles import column_titles, inert, listed
from mmdn.problems.description import Description
from mmdn.problems.observations import Observations
from mmdn.problems.variables import Variables

_OK, _FAILED = "ok", "failed"
# A written row outlives the process. To outlive the machine too it must reach the disk, which is asked this often.
_SECONDS_BETWEEN_SYNCS = 1.0
# A logarithmic variable loses its last digits on the way to its value and back, so only this many tell points apart.
_DIGITS = 12


class Log:
    """Designs and their outputs, or for functions their objectives and constraints, as the user would see them."""

    def __init__(self, problem: Description) -> None:
        self.path: Path | None = None
        self.resumed = 0
        self._variables, self._problem = Variables.of(problem), problem
        self._outputs = problem.outputs or [*problem.objectives, *problem.inequalities, *problem.equalities]
        self._labels = [label_cells(kind.labels or ()) for kind in self._variables.kinds]
        self._rows: list[Observations] = [Observations.of([], problem.model_copy(update={"outputs": self._outputs}))]
        self._known: dict[bytes, Array] = {}
        self._file: io.FileIO | None = None
        self._synced = -np.inf

    @contextmanager
    def kept_in(self, path: Path) -> Iterator[None]:
        """Take up the file's rows, and append new ones to it until the block ends."""
        try:
            file = io.FileIO(path, "a+")
        except OSError as error:
            raise InputError(f"Cannot write the log {path}: {error.strerror}.", field="log") from None
        with file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(f"Another run is writing the log {path}. Let it end first.", field="log") from None
            self.path, self._file = path, file
            self._resume(file)
            yield
        self._file = None

    @property
    def table(self) -> Observations:
        self._rows = [self._rows[0].join(*self._rows[1:])]
        return self._rows[0]

    @property
    def points(self) -> Array:
        """The designs that the problem allows, in the solver's box."""
        return self._variables.encoded(self.table.x[self.table.allowed(self._problem)])

    def recall(self, x: Array) -> list[Array | None]:
        """The outputs at points of the box, or None where there was no run."""
        return [self._known.get(key) for key in self._keys(x)]

    def include(self, table: Observations) -> None:
        """Know of runs that were made elsewhere. They are not written."""
        self._rows.append(table)
        ended = table[table.allowed(self._problem) & (table.complete | table.failed)]
        self._known.update(zip(self._keys(self._variables.encoded(ended.x)), ended.y, strict=True))

    def resume_from(self, table: Observations) -> None:
        """Record runs that an earlier run of the solver made, and did not get to record."""
        before, table = len(self.table), table[table.allowed(self._problem)]
        self.add(self._variables.encoded(table.x), table.y)
        self.resumed += len(self.table) - before

    def add(self, x: Array, y: Array, causes: Mapping[int, str] | None = None) -> None:
        """Record the rows that are new. `causes` says why some of them failed."""
        keys = {key: row for row, key in enumerate(self._keys(x)) if key not in self._known}
        rows = list(keys.values())
        failed = np.asarray(~np.isfinite(y[rows]).all(axis=1))
        new = Observations(self._variables.decoded(x[rows]), np.where(failed[:, None], np.nan, y[rows]), failed)
        self._rows.append(new)
        self._known.update(zip(keys, new.y, strict=True))
        why = [(causes or {}).get(row, "not a finite number") for row in rows]
        if self._file:
            self._write([self._cells(*run) for run in zip(new.x.tolist(), new.y.tolist(), failed, why, strict=True)])

    def _keys(self, x: Array) -> list[bytes]:
        return [row.tobytes() for row in np.where(self._variables.logarithmic, x.round(_DIGITS), x) + 0.0]

    def _cells(self, values: list[float], y: list[float], failed: bool, cause: str) -> list[Any]:
        design = [labels[int(value)] if labels else value for labels, value in zip(self._labels, values, strict=True)]
        return [*design, *([_FAILED] * len(y) if failed else y), inert(f"{_FAILED}: {cause}") if failed else _OK]

    def _write(self, rows: list[list[Any]]) -> None:
        assert self._file
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(rows)
        data = text.getvalue().encode()
        while data:
            data = data[self._file.write(data) :]
        if monotonic() - self._synced > _SECONDS_BETWEEN_SYNCS:
            os.fsync(self._file.fileno())
            self._synced = monotonic()

    def _resume(self, file: io.FileIO) -> None:
        header = column_titles(self._problem.variables, self._outputs, ["status"])
        file.seek(0)
        if not (data := file.readall()):
            return self._write([header])
        lines = data.decode("utf-8-sig", "replace").splitlines()
        if next(csv.reader(lines[:1]), None) != header:
            message = f"{self.path} is not a log of this problem, whose columns are {listed(header)}. Name a new file."
            raise InputError(message, field="log")
        rows = list(csv.reader(lines[1:]))
        if not data.endswith(b"\n"):
            if rows and not (len(rows[-1]) == len(header) and rows[-1][-1].startswith((_OK, _FAILED))):
                file.truncate(data.rfind(b"\n") + 1)  # The machine stopped in the middle of that row.
                rows.pop()
            else:
                file.write(b"\n")
        numbers = np.array([self._numbers(row, line, len(header)) for line, row in enumerate(rows, 2) if row])
        x, y = np.split(numbers.reshape(-1, len(header) - 1), [self._problem.n_var], axis=1)
        failed = ~np.isfinite(y).all(axis=1)
        if len(x) and failed.all():  # The fault was the set-up's, and is not held against the designs.
            file.truncate(0)
            self._write([header])
        else:
            self.include(Observations(x, np.where(failed[:, None], np.nan, y), failed))
            self.resumed = len(x)
        return None

    def _numbers(self, row: list[str], line: int, width: int) -> list[float]:
        try:
            if len(row) != width:
                raise ValueError(f"it has {len(row)} cells, and the header {width}")
            x = [labels.index(cell) if labels else float(cell) for labels, cell in zip(self._labels, row, strict=False)]
            if not np.isfinite(x).all():
                raise ValueError("a variable is not a finite number")
            return x + [np.nan if cell == _FAILED else float(cell) for cell in row[len(x) : -1]]
        except ValueError as error:
            message = f"Line {line} of the log {self.path} cannot be read: {error}. Mend or remove it."
            raise InputError(message, field="log", line=line) from None


class Logged:
    """The `Values` of `source`, which is not asked again for what the log has. The log holds them times `signs`."""

    def __init__(self, source: Values, log: Log, signs: Array) -> None:
        self._source, self._log, self._signs = source, log, signs

    def values(self, x: Array) -> tuple[Array, Mask]:
        known = self._log.recall(x)
        done = np.array([y is not None for y in known])
        values = np.array([np.nan * self._signs if y is None else y * self._signs for y in known])
        if len(new := np.flatnonzero(~done)):
            values[new], done[new] = self._source.values(x[new])
            self._log.add(x[new[done[new]]], values[new[done[new]]] * self._signs)
        return values, done
