"""The schema. A change here needs a revision in alembic/versions.

Times are seconds since the epoch, by the database's clock. What is large lives in tables beside `jobs`, so that
listing and polling read small rows.
"""

import secrets
from typing import Any

from sqlalchemy import (
    JSON,
    BigInteger,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
)

metadata = MetaData()


def new_id(prefix: str) -> str:
    return f"{prefix}_{secrets.token_hex(10)}"


def _work_columns() -> list[Column[Any]]:
    """The columns of a row that a worker claims and holds by a lease."""
    return [
        Column("seq", BigInteger().with_variant(Integer, "sqlite"), primary_key=True),
        Column("id", Text, nullable=False, unique=True),
        Column("owner", Text, nullable=False),
        Column("status", Text, nullable=False),
        # `attempt` counts claims, and fences writes. `failures` leaves out those handed back at a shutdown.
        Column("attempt", Integer, nullable=False, default=0),
        Column("failures", Integer, nullable=False, default=0),
        Column("lease_expires_at", Double),
        Column("error", JSON(none_as_null=True)),
        Column("created_at", Double, nullable=False),
        Column("started_at", Double),
        Column("finished_at", Double),
    ]


def _job_key() -> Column[str]:
    return Column("job_id", Text, ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True)


def data_use(table: str) -> list[Column[str] | Index]:
    """The column, with its index, by which a row keeps a set of data files alive."""
    return [Column("data_id", Text, ForeignKey("data_sets.id")), Index(f"{table}_by_data", "data_id")]


# The data files of an upload. `size` is in bytes, and `listing` has each file's name and size.
data_sets = Table(
    "data_sets",
    metadata,
    Column("id", Text, primary_key=True),
    Column("owner", Text, nullable=False),
    Column("size", BigInteger, nullable=False),
    Column("listing", JSON, nullable=False),
    Index("data_sets_by_owner", "owner"),
)

data_files = Table(
    "data_files",
    metadata,
    Column("data_id", Text, ForeignKey("data_sets.id", ondelete="CASCADE"), primary_key=True),
    Column("name", Text, primary_key=True),
    Column("content", LargeBinary, nullable=False),
)

jobs = Table(
    "jobs",
    metadata,
    *_work_columns(),
    Column("lane", Text, nullable=False),
    Column("problem", Text),  # Null for inline formulas.
    Column("request", JSON, nullable=False),
    Column("inputs", JSON, nullable=False),
    Column("progress", JSON(none_as_null=True)),
    Column("idempotency_key", Text),
    Column("fingerprint", Text),
    Column("finish_asked_at", Double),
    Column("name", Text),
    Column("problem_name", Text),
    Column("search_text", Text),  # Both names, case-folded here since SQLite folds only ASCII.
    Column("outcome", JSON(none_as_null=True)),  # What a list shows of the result.
    Column("defaulted", JSON(none_as_null=True)),  # The settings in `request` that the user left out.
    Column("campaign_id", Text),
    Index("jobs_by_owner", "owner", "lane", "seq"),
    Index("jobs_by_problem", "owner", "lane", "problem", "seq"),
    Index("jobs_by_problem_and_status", "owner", "lane", "problem", "status", "seq"),
    Index("jobs_by_lane", "status", "owner", "lane", "seq"),
    Index("jobs_by_idempotency_key", "owner", "idempotency_key", unique=True),
    Index("jobs_by_finish", "finished_at"),
    sqlite_autoincrement=True,
)

# `body` is the JSON of a worker's SolveTask: a copy of the problem, the settings and the user's points. A Python
# problem has its `description` too, since only a worker could make that again.
job_tasks = Table(
    "job_tasks",
    metadata,
    _job_key(),
    Column("body", Text, nullable=False),
    Column("description", JSON(none_as_null=True)),
    *data_use("job_tasks"),
)

job_results = Table(
    "job_results", metadata, _job_key(), Column("format", Integer, nullable=False), Column("body", Text, nullable=False)
)

# The JSON rows of a running job's present front.
job_previews = Table("job_previews", metadata, _job_key(), Column("body", Text, nullable=False))

# One row for each line of jobs. Workers serve the lines in turn.
lanes = Table(
    "lanes",
    metadata,
    Column("owner", Text, primary_key=True),
    Column("lane", Text, primary_key=True),
    Column("served_at", Double, nullable=False),
)

problems = Table(
    "problems",
    metadata,
    *_work_columns(),
    Column("name", Text, nullable=False),
    Column("kind", Text, nullable=False),
    Column("description", JSON(none_as_null=True)),
    Column("source", JSON, nullable=False),
    *data_use("problems"),
    Index("problems_by_owner", "owner", "seq"),
    Index("problems_by_status", "status", "owner"),
    sqlite_autoincrement=True,
)

# `body` is the JSON of all that a campaign holds, so that one read sees one state. `version` counts its changes.
campaigns = Table(
    "campaigns",
    metadata,
    Column("seq", BigInteger().with_variant(Integer, "sqlite"), primary_key=True),
    Column("id", Text, nullable=False, unique=True),
    Column("owner", Text, nullable=False),
    Column("version", Integer, nullable=False),
    Column("name", Text, nullable=False),
    Column("tally", JSON, nullable=False),  # How many runs have each status.
    Column("created_at", Double, nullable=False),
    Column("changed_at", Double, nullable=False),
    Column("body", Text, nullable=False),
    Index("campaigns_by_owner", "owner", "seq"),
    sqlite_autoincrement=True,
)

api_keys = Table(
    "api_keys",
    metadata,
    Column("id", Text, primary_key=True),
    Column("owner", Text, nullable=False),
    Column("digest", Text, nullable=False, unique=True),
    Column("created_at", Double, nullable=False),
    Column("revoked_at", Double),
)

workers = Table(
    "workers",
    metadata,
    Column("id", Text, primary_key=True),
    Column("slots", Integer, nullable=False),
    Column("expires_at", Double, nullable=False),
)

counters = Table("counters", metadata, Column("name", Text, primary_key=True), Column("value", Double, nullable=False))
