"""Jobs, problems, keys, workers and counters."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def required(name: str, kind: type) -> sa.Column:
    return sa.Column(name, kind, nullable=False)


def key(name: str) -> sa.Column:
    return sa.Column(name, sa.Text, primary_key=True)


def job_key() -> sa.Column:
    return sa.Column("job_id", sa.Text, sa.ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True)


def work_columns() -> list[sa.Column]:
    return [
        sa.Column("seq", sa.BigInteger().with_variant(sa.Integer, "sqlite"), primary_key=True),
        sa.Column("id", sa.Text, nullable=False, unique=True),
        required("owner", sa.Text),
        required("status", sa.Text),
        required("attempt", sa.Integer),
        required("failures", sa.Integer),
        sa.Column("lease_expires_at", sa.Double),
        sa.Column("error", sa.JSON),
        required("created_at", sa.Double),
        sa.Column("started_at", sa.Double),
        sa.Column("finished_at", sa.Double),
    ]


def upgrade() -> None:
    op.create_table(
        "jobs",
        *work_columns(),
        required("lane", sa.Text),
        sa.Column("problem", sa.Text),
        required("request", sa.JSON),
        required("inputs", sa.JSON),
        sa.Column("progress", sa.JSON),
        sa.Column("idempotency_key", sa.Text),
        sa.Column("fingerprint", sa.Text),
        sqlite_autoincrement=True,
    )
    op.create_index("jobs_by_owner", "jobs", ["owner", "lane", "seq"])
    op.create_index("jobs_by_problem", "jobs", ["owner", "lane", "problem", "seq"])
    op.create_index("jobs_by_problem_and_status", "jobs", ["owner", "lane", "problem", "status", "seq"])
    op.create_index("jobs_by_lane", "jobs", ["status", "owner", "lane", "seq"])
    op.create_index("jobs_by_idempotency_key", "jobs", ["owner", "idempotency_key"], unique=True)
    op.create_index("jobs_by_finish", "jobs", ["finished_at"])
    op.create_table("job_tasks", job_key(), required("body", sa.Text))
    op.create_table("job_results", job_key(), required("format", sa.Integer), required("body", sa.Text))
    op.create_table("job_previews", job_key(), required("body", sa.Text))
    op.create_table("lanes", key("owner"), key("lane"), required("served_at", sa.Double))

    op.create_table(
        "problems",
        *work_columns(),
        required("name", sa.Text),
        required("kind", sa.Text),
        sa.Column("description", sa.JSON),
        required("source", sa.JSON),
        sqlite_autoincrement=True,
    )
    op.create_index("problems_by_owner", "problems", ["owner", "seq"])
    op.create_index("problems_by_status", "problems", ["status", "owner"])

    op.create_table(
        "api_keys",
        key("id"),
        required("owner", sa.Text),
        sa.Column("digest", sa.Text, nullable=False, unique=True),
        required("created_at", sa.Double),
        sa.Column("revoked_at", sa.Double),
    )
    op.create_table("workers", key("id"), required("slots", sa.Integer), required("expires_at", sa.Double))
    op.create_table("counters", key("name"), required("value", sa.Double))
