"""What the fault tests share."""

from prometheus_client.parser import text_string_to_metric_families

from tests.support.deployment import SMALL_JOB, finished, searching, solve

# A second or two of search: long enough to be interrupted, and short enough to be run to its end.
MEDIUM_JOB = SMALL_JOB | {"n1": 7000, "n2": 0}

QUICK_RECOVERY = {"lease_seconds": 5, "sweep_seconds": 0.2}


def front_of(result):
    return {field: result[field] for field in ("x", "f", "metrics", "evaluations")}


def undisturbed_front(api):
    return front_of(solve(api, MEDIUM_JOB)[1])


def in_mid_search(api, request=MEDIUM_JOB):
    return searching(api, api.post("/v1/jobs", json=request).json())


def final_front(api, job):
    """The number of attempts that the job took to succeed, and its front."""
    job = finished(api, job)
    assert job["status"] == "succeeded", job
    return job["attempts"], front_of(api.get(job["links"]["result"]).json())


def metric(api, name, **labels):
    samples = (
        sample for family in text_string_to_metric_families(api.get("/metrics").text) for sample in family.samples
    )
    return next(sample.value for sample in samples if (sample.name, sample.labels) == (name, labels))
