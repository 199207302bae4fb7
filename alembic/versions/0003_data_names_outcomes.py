"""Data files that go with an upload, the request to finish early, and what lists, finds and reruns a job."""

import json

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

_BATCH = 500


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
    for name in "name", "problem_name", "search_text":
        op.add_column("jobs", sa.Column(name, sa.Text))
    op.add_column("jobs", sa.Column("outcome", sa.JSON))
    op.add_column("job_tasks", sa.Column("description", sa.JSON))
    op.add_column("jobs", sa.Column("defaulted", sa.JSON))
    _describe_python_jobs()
    _summarise_jobs(op.get_bind())


def _describe_python_jobs() -> None:
    """Only a worker can describe Python, so a job takes its upload's description while that is still there."""
    upload = "FROM jobs JOIN problems ON problems.id = jobs.problem AND problems.kind = 'python'"
    op.execute(
        f"UPDATE job_tasks SET description = (SELECT problems.description {upload} WHERE jobs.id = job_tasks.job_id) "
        f"WHERE job_id IN (SELECT jobs.id {upload})"
    )


def _summarise_jobs(connection: sa.Connection) -> None:
    """Results and tasks may be large, so they are read one at a time."""
    columns = map(sa.column, ["seq", "id", "problem", "problem_name", "search_text"])
    jobs = sa.table("jobs", *columns, sa.column("outcome", sa.JSON(none_as_null=True)))
    batch = sa.select(jobs.c.seq, jobs.c.id, jobs.c.problem).order_by(jobs.c.seq).limit(_BATCH)

    def body(table: str, job_id: str) -> dict | None:
        text = connection.scalar(sa.text(f"SELECT body FROM {table} WHERE job_id = :id"), {"id": job_id})
        return text and json.loads(text)

    last = 0
    while rows := connection.execute(batch.where(jobs.c.seq > last)).all():
        for last, job_id, problem in rows:
            if problem and not problem.startswith("prob_"):
                name = problem.replace("_", " ").capitalize() if "_" in problem else problem.upper()
            else:
                source = body("job_tasks", job_id)["problem"]
                name = source["spec"]["name"] if "spec" in source else source["filename"].removesuffix(".py")
            result = body("job_results", job_id)
            values = {"problem_name": name, "search_text": name.casefold(), "outcome": result and _outcome(result)}
            connection.execute(jobs.update().where(jobs.c.seq == last).values(values))


def _outcome(result: dict) -> dict:
    return {
        "feasible": result["feasible"],
        "settled": False,
        "points": len(result["f"]),
        "predicted": False,
        "stop_reason": result["stop_reason"],
        "warnings": len(result["warnings"]),
    }
