"""What the page asks besides the documented API: whose it is, and how to label an overlay."""

import hashlib

from fastapi import APIRouter

from app.access.guard import LOCAL_OWNER
from app.http.services import Context, Owner
from app.jobs.lookup import job_result
from app.jobs.original import load_original
from app.page.differences import label_jobs
from mmdn.core.errors import InputError
from mmdn.settings import MISSED_REGION

# The page has colours for fewer.
_MOST_JOBS = 20

router = APIRouter(prefix="/v1/page", include_in_schema=False)


@router.get("/owner")
def get_owner(owner: Owner) -> str:
    """A name under which the browser keeps this owner's drafts. It does not tell the next user who that was."""
    return owner if owner == LOCAL_OWNER else hashlib.sha256(owner.encode()).hexdigest()[:32]


@router.get("/labels")
def get_labels(jobs: str, services: Context, owner: Owner) -> list[str]:
    """For the ids in `jobs`, which have commas between them."""
    ids = jobs.split(",")
    if len(ids) > _MOST_JOBS:
        raise InputError(f"An overlay takes at most {_MOST_JOBS} jobs.", field="jobs")
    with services.database.read() as connection:
        originals = [load_original(connection, owner, job_id) for job_id in ids]
        missed = [
            bool(each.job.request.get("region"))
            and each.job.status == "succeeded"
            and MISSED_REGION in job_result(connection, owner, each.job.id).warnings
            for each in originals
        ]
    return label_jobs(originals, missed)
