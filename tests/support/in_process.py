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
from tests.support.results import result_of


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
    result = result_of([[0, 8], [1.62, 2.42], [8, 0]], x=[[1, 1], [0.1, 0.1], [-1, -1]])
    return result.model_copy(update={"seconds": 0.5})
