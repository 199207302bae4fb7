from contextlib import nullcontext

import pytest
from sqlalchemy import delete

from app.store.tables import metadata
from tests.support.in_process import api_client
from tests.support.servers import postgres_database


@pytest.fixture(scope="module", params=["sqlite", "postgres"])
def either_api(request, tmp_path_factory):
    with (
        postgres_database() if request.param == "postgres" else nullcontext() as url,
        api_client(tmp_path_factory.mktemp("studies"), database_url=url, max_queued=2, max_open_studies=3) as client,
    ):
        yield client


@pytest.fixture
def api(either_api):
    """The API on an empty database of each kind, with no worker."""
    with either_api.services.database.write() as connection:
        for table in reversed(metadata.sorted_tables):
            connection.execute(delete(table))
    return either_api
