"""The files that a caller names."""

import os
from pathlib import Path
from typing import Any

from mmdn.core.errors import InputError

PathLike = str | os.PathLike[str]


def read_file(path: PathLike, field: str) -> bytes:
    """Raises InputError about `field`, the argument that named the file."""
    try:
        # Unlike Path's, this expanduser leaves the ~name of an unknown user as it is, and does not raise.
        return Path(os.path.expanduser(path)).read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.", field=field) from None


def anchor_path(given: Any) -> Any:
    """A path made absolute, and anything else as it is. Call it before a problem's file changes the directory."""
    return Path(given).expanduser().absolute() if isinstance(given, str | os.PathLike) else given
