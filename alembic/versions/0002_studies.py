"""Studies, their problems and their pairs of runs."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def required(**kinds: type) -> list[sa.Column]:
    return [sa.Column(name, kind, nullable=False) for name, kind in kinds.items()]


def part_key() -> list[sa.Column]:
    return [
        sa.Column("study_id", sa.Text, sa.ForeignKey("studies.id", ondelete="CASCADE"), primary_key=True),
        sa.Column("seq", sa.Integer, primary_key=True, autoincrement=False),
    ]


def upgrade() -> None:
    op.create_table(
        "studies",
        sa.Column("seq", sa.BigInteger().with_variant(sa.Integer, "sqlite"), primary_key=True),
        sa.Column("id", sa.Text, nullable=False, unique=True),
        *required(owner=sa.Text, status=sa.Text, total=sa.Integer, begun=sa.Integer, ended=sa.Integer),
        *required(created_at=sa.Double),
        sa.Column("started_at", sa.Double),
        sa.Column("finished_at", sa.Double),
        sa.Column("idempotency_key", sa.Text),
        sa.Column("fingerprint", sa.Text),
        *required(design=sa.JSON, request=sa.JSON),
        sqlite_autoincrement=True,
    )
    op.create_index("studies_by_owner", "studies", ["owner", "seq"])
    op.create_index("studies_by_status", "studies", ["status", "owner"])
    op.create_index("studies_by_idempotency_key", "studies", ["owner", "idempotency_key"], unique=True)

    op.create_table(
        "study_problems", *part_key(), *required(ended=sa.Integer, unscored=sa.Integer, subject=sa.JSON, rows=sa.JSON)
    )
    op.create_index("study_problems_unscored", "study_problems", ["unscored"])
    op.create_table("study_templates", *part_key(), *required(job=sa.JSON))

    op.create_table(
        "study_pairs",
        *part_key(),
        *required(problem=sa.Integer),
        sa.Column("awaited_job", sa.Text),
        *required(hybrid_job=sa.Text),
        sa.Column("alone_job", sa.Text),
        *required(figures=sa.JSON, fronts=sa.JSON),
    )
    op.create_index("study_pairs_by_awaited_job", "study_pairs", ["awaited_job"])
    op.create_index("study_pairs_open", "study_pairs", ["study_id", "awaited_job"])
