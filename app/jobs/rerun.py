"""A job made from another, with some fields changed."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
from sqlalchemy import Connection, Row

from app.config import Config
from app.errors import NotReady
from app.http.bodies import JsonBody, validated
from app.http.services import Services
from app.jobs.lookup import job_result
from app.jobs.original import Original, load_original
from app.jobs.schemas import POINT_SETS, JobRequest
from app.jobs.submission import enqueue, prepare
from app.problems.resolution import Resolved, resolve
from app.store import jobs
from mmdn.problems.given import relabel

_TABLES = (*POINT_SETS, "observations")
_SIZES = ("n_var", "n_obj")
_NUMBER = re.compile(r" \(([0-9]{1,9})\)$")
# A name has at most 200 characters, and this leaves room for its number.
_LONGEST_STEM = 185


def rerun(services: Services, owner: str, job_id: str, changes: JsonBody, key: str | None) -> Row[Any]:
    def prepared(connection: Connection) -> jobs.NewJob:
        return _prepare(connection, services.config, load_original(connection, owner, job_id), changes)

    return enqueue(services, owner, prepared, JsonBody({job_id: changes.fields}, changes.files), key)


def _prepare(connection: Connection, config: Config, original: Original, changes: JsonBody) -> jobs.NewJob:
    job, before = original.job, original.problem()
    kept = {name: original.task[name] for name in _TABLES if name in original.task and name not in changes.files}
    kept |= original.chosen_settings() | {"name": _next_name(connection, job)}
    same_problem = changes.fields.get("problem") in (None, job.request["problem"])
    if same_problem:
        kept |= {name: job.request[name] for name in _SIZES}
    is_tried = changes.fields.get("designs") is not None or "designs" in changes.files
    if is_tried and job.status == "succeeded" and "designs" not in original.task and "true_front" not in changes.files:
        kept |= _get_front(connection, job)
    fields = {
        name: value
        for name, value in (kept | changes.fields).items()
        if value is not None or name not in JobRequest.model_fields
    }
    request = validated(JobRequest, {"problem": job.request["problem"]} | fields)

    # Only a built-in problem changes with its sizes. For any other, `resolve` refuses a size that differs.
    fits = all(getattr(request, name) in (None, job.request[name]) for name in _SIZES)
    if same_problem and fits and original.task["problem"]["kind"] != "builtin":
        problem = _kept_problem(before)
    else:
        problem = resolve(connection, config, job.owner, request.problem, request.n_var, request.n_obj)
    same_start = "start" in kept and "start" not in changes.fields
    if same_start and before:
        start = relabel(np.array(kept["start"]), before.description.kinds, problem.description)
        request = request.model_copy(update={"start": start.tolist()})
    if "designs" in kept and "designs" not in changes.fields and before:
        designs = relabel(np.array(kept["designs"]), before.description.kinds, problem.description, "designs")
        request = request.model_copy(update={"designs": designs.tolist()})
    same_runs = "observations" in kept and "observations" not in changes.fields
    new = prepare(
        connection, config, job.owner, request, changes.files, problem, original.origins if same_runs else None
    )
    return replace(
        new,
        request=new.request | ({"start": job.request["start"]} if same_start else {}),
        problem_name=job.problem_name if same_problem and job.problem_name else new.problem_name,
    )


def _get_front(connection: Connection, job: Row[Any]) -> dict[str, Any]:
    """Designs that are tried in a rerun are measured against the job's own front, if it found one."""
    result = job_result(connection, job.owner, job.id)
    return {"true_front": result.f.tolist()} if result.feasible and len(result.f) else {}


def _kept_problem(problem: Resolved | None) -> Resolved:
    if problem is None:
        raise NotReady(
            "Version 0.1 stored this job, and its upload is gone. Upload the Python again, and give that as `problem`.",
            field="problem",
        )
    return problem


def _next_name(connection: Connection, job: Row[Any]) -> str | None:
    """After `sink` comes `sink (2)`, or the next number that the owner has not used."""
    if job.name is None:
        return None
    stem = _NUMBER.sub("", job.name)[:_LONGEST_STEM].rstrip()
    others = jobs.names_starting(connection, job.owner, f"{stem} (")
    taken = [int(match[1]) for name in others if (match := _NUMBER.match(name, len(stem)))]
    return f"{stem} ({max([1, *taken]) + 1})"
