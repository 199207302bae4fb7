"""Data files that go with an upload, and the request to finish a job early."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.create_table(
        "data_sets",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("owner", sa.Text, nullable=False),
        sa.Column("size", sa.BigInteger, nullable=False),
        sa.Column("listing", sa.JSON, nullable=False),
    )
    op.create_index("data_sets_by_owner", "data_sets", ["owner"])
    op.create_table(
        "data_files",
        sa.Column("data_id", sa.Text, sa.ForeignKey("data_sets.id", ondelete="CASCADE"), primary_key=True),
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("content", sa.LargeBinary, nullable=False),
    )
    for table in "problems", "job_tasks", "study_templates":
        # Alembic would add the key as a constraint of the table, which SQLite cannot do without copying it.
        op.execute(f"ALTER TABLE {table} ADD COLUMN data_id TEXT REFERENCES data_sets (id)")
        op.create_index(f"{table}_by_data", table, ["data_id"])
    op.add_column("jobs", sa.Column("finish_asked_at", sa.Double))
