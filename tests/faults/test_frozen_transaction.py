from contextlib import closing

import pytest

from app.config import Config
from app.store import counters
from app.store.database import OUTAGES, Database
from app.store.schema import migrate
from tests.support.servers import postgres_database


def test_a_process_that_freezes_in_a_transaction_holds_its_locks_for_one_lease_only():
    with postgres_database() as url:
        frozen, other = Database(Config(database_url=url, lease_seconds=1)), Database(Config(database_url=url))
        with closing(frozen), closing(other):
            migrate(other)
            with pytest.raises(OUTAGES), frozen.write() as held:
                counters.add(held, "jobs.succeeded", 10)
                with other.write() as connection:
                    connection.exec_driver_sql("SET LOCAL lock_timeout = '60s'")
                    counters.add(connection, "jobs.succeeded")
            with frozen.read() as connection:
                assert counters.totals(connection) == {"jobs.succeeded": 1}
