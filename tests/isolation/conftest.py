import pytest

from worker.isolation.runner import Runner


@pytest.fixture(scope="package")
def runner():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MMDN_CANARY", "canary-in-the-environment")
        runner = Runner(slots=1, memory_mb=512, trust_python=False)
        runner.start()
    yield runner
    runner.close()
