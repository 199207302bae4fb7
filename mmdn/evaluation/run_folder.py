"""The folder of one run of a simulator: whether it is alive, how it ended, and what it gave."""

import json
import locale
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

import numpy as np

from mmdn.core.errors import InputError, MachineFault, hint_near_miss
from mmdn.core.system import system
from mmdn.evaluation.keeper import ENDING, ERRORS, INPUT, OUTPUT

# This file is there until the outcome is in the log, which it names. It is locked while the run is alive.
_PENDING = ".pending"
# The answer is looked for in this many last bytes of what a program printed.
_TAIL = 2**18
# A message quotes at most this much of what a program printed.
_QUOTED_LETTERS = 200
# A failure is held against its design only if the disk still takes this many bytes.
_SPARE_BYTES = 2**16
_NO_SPACE = re.compile("no space left on device|disk quota exceeded", re.IGNORECASE)


@dataclass(frozen=True)
class RunFolder:
    path: Path

    def prepare(self, design: dict[str, Any], log_name: str) -> None:
        text = json.dumps(design, ensure_ascii=not system.SPEAKS_UTF8)
        (self.path / INPUT).write_text(text + "\n", encoding="utf-8")
        (self.path / _PENDING).write_text(log_name, encoding="utf-8")

    def read_design(self) -> Any:
        return json.loads((self.path / INPUT).read_bytes())

    def is_pending_for(self, log_name: str) -> bool:
        """The file of release 0.2 names no log."""
        pending = self.path / _PENDING
        return pending.exists() and pending.read_text(encoding="utf-8") in (log_name, "")

    def close(self) -> None:
        (self.path / _PENDING).unlink(missing_ok=True)

    def lock(self) -> int | None:
        """An open file that holds the lock, for a process to inherit. None if the run is alive."""
        return system.open_locked(self.path / _PENDING, create=False)

    def is_alive(self) -> bool:
        if (self.path / ENDING).exists():
            return False
        descriptor = self.lock()
        if descriptor is not None:
            os.close(descriptor)
        return descriptor is None

    def read_ending(self) -> dict[str, Any] | None:
        try:
            return dict(json.loads((self.path / ENDING).read_bytes()))
        except (FileNotFoundError, ValueError):
            return None

    def was_killed(self) -> bool:
        code = (self.read_ending() or {}).get("code")
        return code in system.KILLED_CODES

    def read_outputs(self, names: Sequence[str]) -> list[float]:
        """Raises InputError if the design has failed, and MachineFault if the run says nothing about its design."""
        ending = self.read_ending()
        if ending is None or "fault" in ending:
            raise MachineFault(ending["fault"] if ending else f"The run in {self.path} ended with no exit status.")
        try:
            self._check_ending(ending)
            return self._read_answer(names)
        except InputError as error:
            self._check_disk()
            raise InputError(f"{error.message} See {self.path}.", field="command") from None

    def _check_ending(self, ending: dict[str, Any]) -> None:
        if "timeout" in ending:
            raise InputError(f"The program was stopped after {ending['timeout']:g} s.")
        if code := ending["code"]:
            how = f"ended with exit code {code}" if code > 0 else f"was ended by signal {-code}"
            last_line = "".join(self._read_tail(ERRORS).strip().splitlines()[-1:])[:_QUOTED_LETTERS]
            after = f", after {last_line!r}" if last_line else ""
            raise InputError(f"The program {how}{after}.")

    def _read_answer(self, names: Sequence[str]) -> list[float]:
        answer = _find_last_object(self._read_tail(OUTPUT))
        if answer is None:
            raise InputError(f"The program printed no JSON object, such as {json.dumps({names[0]: 1})}.")
        for name in names:
            if name not in answer:
                raise InputError(f"The program's answer has no {name!r}.{hint_near_miss(name, answer)}")
            if not isinstance(answer[name], float | bool) or not np.isfinite(answer[name]):
                raise InputError(f"The program gave {name} = {json.dumps(answer[name])[:_QUOTED_LETTERS]}.")
        return [float(answer[name]) for name in names]

    def _check_disk(self) -> None:
        """The verdict is recorded, since the disk may have room again when the folder is next looked at."""
        fault = None
        for name in ERRORS, OUTPUT:
            if _NO_SPACE.search(self._read_tail(name)):
                fault = f"The program found a disk full, as {self.path / name} says."
        try:
            with TemporaryFile(dir=self.path) as probe:
                probe.write(bytes(_SPARE_BYTES))
        except OSError as error:
            fault = f"Cannot write in {self.path}: {error.strerror}."
        if fault:
            (self.path / ENDING).unlink()
            raise MachineFault(fault)

    def _read_tail(self, name: str) -> str:
        with (self.path / name).open("rb") as file:
            file.seek(max(os.fstat(file.fileno()).st_size - _TAIL, 0))
            lines = file.read().splitlines(keepends=True)
        return "".join(map(_decode_line, lines))


def _decode_line(line: bytes) -> str:
    try:
        return line.decode("utf-8-sig")
    except UnicodeDecodeError:
        return line.decode(locale.getencoding(), "replace")


def _find_last_object(text: str) -> dict[str, Any] | None:
    """The last JSON object that begins a line. It may go on over several."""
    for start in reversed(list(re.finditer(r"^[ \t]*(?=\{)", text, re.MULTILINE))):
        with suppress(ValueError, RecursionError):
            return dict(json.JSONDecoder(parse_int=float).raw_decode(text, start.end())[0])
    return None
