"""The stored databases of tests/compatibility/databases, as a test's own."""

import json
import sqlite3
from contextlib import closing


def restore(dump, data_dir):
    """Make the dump the SQLite database of `data_dir`, and return what is known of its contents."""
    data_dir.mkdir(exist_ok=True)
    with closing(sqlite3.connect(data_dir / "mmdn.db")) as database:
        database.executescript(dump.read_text(encoding="utf-8"))
    return json.loads(dump.with_suffix(".json").read_text(encoding="utf-8"))
