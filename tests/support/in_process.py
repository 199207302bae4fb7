"""The API inside the test's process, with no worker: quick to start, and jobs stay as the test leaves them."""

from contextlib import closing, contextmanager

from fastapi.testclient import TestClient

from app.api import create_app
from app.broker.client import Broker
from app.config import Config
from app.http.services import Services
from app.http.waiting import Watcher
from app.store import keys, queue
from app.store.database import Database
from app.store.schema import migrate
from mmdn.result import Result


@contextmanager
def api_client(directory, **settings):
    """A client whose `services` attribute gives the store. Keywords are settings."""
    config = Config(**{"data_dir": directory, "database_url": None, "broker_url": None} | settings)
    with closing(Database(config)) as database:
        migrate(database)
        services = Services(config, database, Broker(config), Watcher(database))
        with TestClient(create_app(services), base_url="http://localhost") as client:
            client.services = services
            yield client


def new_key(api, owner):
    """The headers of a new key."""
    with api.services.database.write() as connection:
        return {"Authorization": f"Bearer {keys.create(connection, owner)[1]}"}


def succeed_next(api):
    """Stand in for a worker: end the next job with `two_spheres_result`."""
    with api.services.database.write() as connection:
        assert queue.save_result(connection, queue.claim_job(connection, 60), two_spheres_result())


def two_spheres_result():
    unknown = dict.fromkeys(["delta2", "gd2", "igd2", "hypervolume", "mmd2", "stationarity"])
    front = {
        "x": [[1, 1], [0.1, 0.1], [-1, -1]],
        "f": [[0, 8], [1.62, 2.42], [8, 0]],
        "metrics": unknown | {"hypervolume_reference": [9, 9]},
    }
    return Result(
        **front,
        **dict.fromkeys(["g", "h", "normals", "kernel", "theta", "delta"]),
        **{name: [] for name in ("inequalities", "equalities", "history", "warnings")},
        start=front,
        feasible=True,
        variables=["x1", "x2"],
        objectives=["f1", "f2"],
        maximize=[False, False],
        evaluations={"f": 3, "jacobian": 0, "hessian": 0, "hessian_vector": 0, "equivalent": 3},
        stop_reason="not_refined",
        seed=1,
        seconds=0.5,
        phases={},
        versions={},
    )
