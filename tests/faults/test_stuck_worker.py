from contextlib import closing
from threading import Event, Thread

import pytest

from app import SetupError
from app.config import Config
from app.store import workers
from app.store.database import OUTAGES, Database
from app.store.schema import migrate
from tests.support.deployment import wait_until
from tests.support.servers import postgres_database
from worker.pulse import Pulse
from worker.sweep import repeat


def touches(pulse, file):
    file.unlink(missing_ok=True)
    pulse.show()
    return file.exists()


def test_a_duty_that_hangs_on_a_lock_stops_the_pulse_and_one_that_fails_does_not(tmp_path, caplog):
    file, stopping = tmp_path / "health", Event()
    pulse = Pulse(file, patience=0.2)
    with postgres_database() as url, closing(Database(Config(database_url=url))) as database:
        migrate(database)

        def beat():
            with database.write() as connection:
                workers.beat(connection, "worker", 1, 20)

        thread = Thread(target=repeat, args=(pulse.watched("heartbeat", beat), 0.05, stopping), daemon=True)
        with database.write() as connection:
            connection.exec_driver_sql("LOCK TABLE workers")
            thread.start()
            wait_until(lambda: not touches(pulse, file))
        wait_until(lambda: touches(pulse, file))
        stopping.set()
        thread.join()
    assert "The worker is stuck" in caplog.text

    pulse = Pulse(file, patience=0)
    with pytest.raises(OUTAGES):  # The database is gone.
        pulse.watched("heartbeat", beat)()
    assert touches(pulse, file)


@pytest.mark.parametrize("name", ["missing/health", "notes.txt", "."])
def test_a_health_file_that_cannot_be_used_is_refused_and_nothing_is_lost(tmp_path, name):
    (tmp_path / "notes.txt").write_text("kept")
    with pytest.raises(SetupError, match="MMDN_HEALTH_FILE"):
        Pulse(tmp_path / name, patience=1)
    assert (tmp_path / "notes.txt").read_text() == "kept"
