"""What a job was made from, read back from its own copy."""

import json
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, Row

from app.jobs.lookup import job_row, no_such_job
from app.problems.resolution import Resolved, from_formulas, own_parameters
from app.store import jobs
from mmdn.problems.builtin.catalog import BUILTINS, describe
from mmdn.problems.description import Description
from mmdn.problems.formulas.spec import FormulaProblem
from mmdn.problems.observations import Origins


@dataclass(frozen=True)
class Original:
    """`task` is the job's SolveTask as JSON, and `description` is stored for Python only."""

    job: Row[Any]
    task: dict[str, Any]
    description: dict[str, Any] | None

    def problem(self) -> Resolved | None:
        """None for Python of which no description is left."""
        source = self.task["problem"]
        if source["kind"] == "formulas":
            return from_formulas(FormulaProblem.model_validate(source["spec"]))
        if source["kind"] == "builtin":
            description = describe(source["id"], source["n_var"], source["n_obj"])
            return Resolved(source, description, BUILTINS[source["id"]].normalize)
        return Resolved(source, Description.model_validate(self.description)) if self.description else None

    @property
    def parameters(self) -> dict[str, float]:
        """The problem's named numbers, as the job has them."""
        return own_parameters(self.task["problem"]) | (self.task["settings"].get("parameters") or {})

    @property
    def origins(self) -> Origins | None:
        """Of its observations. Release 0.2 kept none."""
        return Origins.model_validate(self.task["origins"]) if "origins" in self.task else None

    def chosen_settings(self) -> dict[str, Any]:
        """The seed, and the settings that were not left to their defaults, which may depend on what is changed."""
        defaulted = set(self.job.defaulted or ()) - {"seed"}
        return {name: value for name, value in self.task["settings"].items() if name not in defaulted}


def load_original(connection: Connection, owner: str, job_id: str) -> Original:
    job, task = job_row(connection, owner, job_id), jobs.task_row(connection, job_id)
    if task is None:
        raise no_such_job(job_id)
    return Original(job, json.loads(task.body), task.description)
