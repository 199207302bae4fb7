"""The CSV file that holds a campaign. It is replaced whole, so that no reader and no crash finds it half written.

A hidden copy of what was last written shows what has been edited by hand since. The file is complete without it.
"""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from mmdn.campaigns.edits import record_edits
from mmdn.campaigns.ledger import Ledger
from mmdn.campaigns.stored import build_ledger, read_stored
from mmdn.campaigns.terms import Terms
from mmdn.campaigns.writing import encode_table, write_table
from mmdn.core.errors import InputError
from mmdn.core.system import system
from mmdn.files.binary import classify_binary
from mmdn.files.titles import quote_names


@dataclass(frozen=True)
class CampaignFile:
    path: Path
    terms: Terms

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Other processes and threads wait until the block ends, or this process does."""
        try:
            lock = system.open_locked(self._name_beside("lock"), wait=True)
        except OSError as error:
            raise InputError(f"Cannot write in {self.path.parent}: {error.strerror}.", field="path") from None
        assert lock is not None, "it was waited for"
        try:
            yield
        finally:
            os.close(lock)

    def read(self) -> Ledger:
        copy = self._read_copy()  # First, so that it is never newer than the file.
        data = self._read_bytes()
        if not data.strip():
            return Ledger()
        try:
            if classify_binary(data):
                raise InputError("It is no CSV file. Name a new one, and tell the campaign this as a table.")
            table = read_stored(data, self.terms)
            if table.absent and (table.others or not table.is_own) and (table.rows or not table.is_own):
                raise InputError(
                    f"It has no column {quote_names(table.absent)}, but has {quote_names(table.others) or 'others'}. "
                    "If one was renamed, rename it in the file too. For a new variable or output, add a column with "
                    "its name."
                )
            written = self._parse_copy(copy) if table.is_own and copy != data else None
            return record_edits(table, written, self.terms) if written else build_ledger(table, self.terms)
        except InputError as error:
            message = f"{self.path} cannot be read as this campaign, and is left as it is. {error}"
            raise InputError(message, field="path", line=error.line) from None

    def write(self, ledger: Ledger) -> None:
        """Call it with the lock held. Raises OSError, and leaves the file as it was, if the disk does not take it."""
        data = encode_table(write_table(ledger, self.terms))
        try:
            self._keep_original()
            self._replace(self.path, data)
        except OSError as error:
            raise OSError(error.errno, f"Nothing was recorded: {error.strerror}", str(self.path)) from None
        with suppress(OSError):
            self._replace(self._name_beside("last"), data)
        _sync_folder(self.path.parent)

    def _replace(self, target: Path, data: bytes) -> None:
        draft = self._name_beside("new")
        try:
            with draft.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if self.path.exists():
                shutil.copymode(self.path, draft)
            system.replace_file(draft, target)
        except OSError:
            with suppress(OSError):
                draft.unlink()
            raise

    def _read_copy(self) -> bytes:
        try:
            return self._name_beside("last").read_bytes()
        except OSError:
            return b""

    def _parse_copy(self, copy: bytes) -> Ledger | None:
        try:
            return build_ledger(read_stored(copy, self.terms), self.terms) if copy else None
        except InputError:
            return None

    def _read_bytes(self) -> bytes:
        try:
            return self.path.read_bytes()
        except FileNotFoundError:
            return b""
        except OSError as error:
            raise InputError(f"Cannot read {self.path}: {error.strerror}.", field="path") from None

    def _keep_original(self) -> None:
        """A table of the user's own is copied before it is first rewritten."""
        data = self._read_bytes()
        if data.strip() and b"corrections" not in data.partition(b"\n")[0]:
            names = (f"{self.path.stem}.original{number or ''}{self.path.suffix}" for number in count())
            next(copy for copy in map(self.path.with_name, names) if not copy.exists()).write_bytes(data)

    def _name_beside(self, suffix: str) -> Path:
        return self.path.with_name(f".{self.path.name}.{suffix}")


def _sync_folder(folder: Path) -> None:
    """Makes the new name outlive a power cut, where the system can."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
