import asyncio
import sys

import pytest

from app.bell import Bell, endings
from app.config import load_config
from app.http import waiting
from app.store.database import Database

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="Elsewhere there is only polling")


def test_only_the_first_listener_of_a_topic_hears(tmp_path):
    Bell(f"{tmp_path} a").ring()  # to nobody
    bells = [Bell(f"{tmp_path} {topic}") for topic in "aab"]
    assert [bell.ear is not None for bell in bells] == [True, False, True]
    for _ in range(1000):  # more than the socket holds
        Bell(f"{tmp_path} a").ring()
    for bell in bells:
        bell.wait(0)
    assert [bell.heard for bell in bells] == [True, False, False]


def test_a_ring_releases_a_wait_without_a_poll(tmp_path, monkeypatch):
    monkeypatch.setattr(waiting, "_SHORTEST_PAUSE", 1000)
    database, asked = Database(load_config(data_dir=tmp_path)), []

    async def wait():
        asyncio.get_running_loop().call_later(0.05, endings(database).ring)
        await waiting.Watcher(database).wait(lambda _, ids: asked.append(ids) or set(), "job", 30)

    asyncio.run(wait())
    database.close()
    assert asked == [{"job"}]
