"""What a job is shown against: its problem's name and its true front."""

from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np
from pydantic import BaseModel, Field
from pydantic_core import from_json
from sqlalchemy import Connection

from app.jobs.lookup import job_row, no_such_job
from app.store import jobs
from mmdn.core.arrays import Array, Matrix
from mmdn.problems.builtin.catalog import BUILTINS
from mmdn.problems.builtin.fronts import true_front

MOST_ROWS = 2000


class TrueFront(BaseModel):
    """The front against which a job's Δ2 is measured."""

    f: Matrix | None = Field(description=f"At most {MOST_ROWS:,} rows of objectives. Null if no true front is known.")


class Backdrop(NamedTuple):
    title: str
    true_front: Array | None


def job_task(connection: Connection, owner: str, job_id: str) -> dict[str, Any]:
    """The job's own copy of its problem and points, which outlives the upload."""
    text = jobs.task_text(connection, job_row(connection, owner, job_id).id)
    if text is None:
        raise no_such_job(job_id)
    return from_json(text)


def backdrop(task: dict[str, Any]) -> Backdrop:
    source = task["problem"]
    front = np.array(task["true_front"]) if task.get("true_front") else None
    if front is None and source["kind"] == "builtin":
        front = true_front(source["id"], source["n_obj"])
    return Backdrop(_title(source), None if front is None else _thinned(front))


def _title(source: dict[str, Any]) -> str:
    if source["kind"] == "builtin":
        return BUILTINS[source["id"]].title
    return source["spec"]["name"] if source["kind"] == "formulas" else PurePath(source["filename"]).stem


def _thinned(front: Array) -> Array:
    if len(front) <= MOST_ROWS:
        return front
    if front.shape[1] == 2:
        return front[front[:, 0].argsort()[np.linspace(0, len(front) - 1, MOST_ROWS).round().astype(int)]]
    # On a surface, a stride would fall in step with the rows of a grid.
    return np.random.default_rng(0).choice(front, MOST_ROWS, replace=False)
