"""Generated requests get no 500, and no reply that the OpenAPI document does not describe.

The API serves the newest stored database, so that ids lead to real results. To search longer, and elsewhere:
FUZZ_EXAMPLES=500 FUZZ_SEED=2 FUZZ_PHASES=coverage,fuzzing pytest -m thorough tests/compatibility/test_schemathesis.py
"""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.compatibility.refresh import DATABASES
from tests.support.deployment import Deployment
from tests.support.stored import restore

CHECKS = "status_code_conformance,content_type_conformance,response_schema_conformance,not_a_server_error"

# Nothing waits, since there is no worker. Deleting has ids of its own, so that the others stay.
CONFIGURATION = """
[headers]
Authorization = "Bearer {key}"
Prefer = "wait=0"

[parameters]
"header.Prefer" = "wait=0"
"query.wait" = 0

[[operations]]
include-method = ["GET", "POST"]
parameters = {{ job_id = "{jobs}", problem_id = "{problems}", study_id = "{studies}", campaign_id = "{campaigns}" }}
"""


@pytest.mark.parametrize("n_examples", [3, pytest.param(30, marks=pytest.mark.thorough)])
def test_no_request_gets_a_500_or_a_reply_off_the_schema(n_examples, tmp_path):
    sample = restore(max(DATABASES.glob("*.sql")), tmp_path / "data")
    done = [path for path, reply in sample["replies"].items() if isinstance(reply, dict) and _is_done(reply)]
    ids = dict(path.split("/")[2:] for path in done)
    (tmp_path / "schemathesis.toml").write_text(CONFIGURATION.format(key=sample["key"], **ids))
    with Deployment(tmp_path) as deployment:
        assert deployment.run("migrate").returncode == 0
        api = deployment.start("api")
        options = {
            "checks": CHECKS,
            "exclude-path": "/readyz",  # It answers 503 without a worker, as it should.
            "phases": os.environ.get("FUZZ_PHASES", "examples,fuzzing"),
            "max-examples": os.environ.get("FUZZ_EXAMPLES", n_examples),
            "seed": os.environ.get("FUZZ_SEED", 1),
            "generation-database": "none",
            "suppress-health-check": "all",
            "request-timeout": 120,
        }
        command = [Path(sys.executable).parent / "schemathesis", "run", f"{api.url}/openapi.json"]
        command += [f"--{name}={value}" for name, value in options.items()]
        ended = subprocess.run(
            command, cwd=tmp_path, env=os.environ | {"no_proxy": "*"}, capture_output=True, text=True
        )
    print(ended.stdout, ended.stderr)
    assert ended.returncode == 0
    assert api.records("queued") and not api.records("A request failed")


def _is_done(reply):
    return reply.get("status") in ("succeeded", "ready") or "standing" in reply
