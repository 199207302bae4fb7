from contextlib import closing

import pytest
from sqlalchemy import delete

from app.config import Config
from app.store.database import Database
from app.store.schema import migrate
from app.store.tables import metadata
from tests.support.in_process import api_client
from tests.support.servers import postgres_database


def emptied(database):
    with database.write() as connection:
        for table in reversed(metadata.sorted_tables):
            connection.execute(delete(table))
    return database


@pytest.fixture(scope="session", params=["sqlite", "postgres"])
def config(request, tmp_path_factory):
    directory = tmp_path_factory.mktemp("store")
    if request.param == "sqlite":
        yield Config(data_dir=directory, database_url=None)
    else:
        with postgres_database() as url:
            yield Config(data_dir=directory, database_url=url)


@pytest.fixture
def database(config):
    """An empty database of each kind."""
    with closing(Database(config)) as database:
        migrate(database)
        yield emptied(database)


@pytest.fixture(scope="session")
def shared_api(tmp_path_factory):
    with api_client(tmp_path_factory.mktemp("api")) as client:
        yield client


@pytest.fixture
def api(shared_api):
    """The API with default settings, an empty database and no worker."""
    emptied(shared_api.services.database)
    return shared_api
