"""When the rounds may call a front settled."""

import numpy as np
import pytest

from mmdn import solve
from mmdn.method.adaptive import restarts


@pytest.mark.parametrize(("failures", "settled"), [(1, True), (100, False)])
def test_a_round_that_fails_numerically_is_no_evidence(monkeypatch, failures, settled):
    working, calls = restarts._warm, []

    def failing(*arguments):
        calls.append(1)
        if len(calls) <= failures:
            raise np.linalg.LinAlgError("Singular matrix")
        return working(*arguments)

    monkeypatch.setattr(restarts, "_warm", failing)
    result = solve("zdt1", mu=20, n1=50, rounds=20, seed=1)
    assert result.settled == settled
    assert len(calls) == (2 if settled else 3)
    assert any("failed numerically" in warning for warning in result.warnings)
