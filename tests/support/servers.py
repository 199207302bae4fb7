"""Private corners of the Postgres and Redis servers that the tests share with whatever else runs here.

MMDN_TEST_POSTGRES_URL and MMDN_TEST_REDIS_URL name the servers. Without them the tests skip, or fail if CI=true.
"""

import os
import secrets
from contextlib import contextmanager

import psycopg
import pytest
import redis
from sqlalchemy import make_url

POSTGRES_URL = os.environ.get("MMDN_TEST_POSTGRES_URL", "postgresql://postgres@127.0.0.1:5432/postgres")
REDIS_URL = os.environ.get("MMDN_TEST_REDIS_URL", "redis://127.0.0.1:6379/0")


def missing(reason):
    (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)


@contextmanager
def postgres_database(encoding="UTF8"):
    """The URL of a new, empty database, which is dropped afterwards."""
    name = f"mmdn_test_{secrets.token_hex(6)}"
    try:
        admin = psycopg.connect(POSTGRES_URL, autocommit=True, connect_timeout=10)
    except psycopg.OperationalError as error:
        missing(f"Postgres does not answer: {error}")
    with admin:
        locale = "" if encoding == "UTF8" else "LOCALE 'C'"  # The only one that goes with every encoding.
        admin.execute(f"CREATE DATABASE {name} TEMPLATE template0 ENCODING '{encoding}' {locale}")
        try:
            yield make_url(POSTGRES_URL).set(database=name).render_as_string(hide_password=False)
        finally:
            admin.execute(f"DROP DATABASE {name} WITH (FORCE)")


@contextmanager
def redis_queue():
    """A new value for MMDN_QUEUE, which prefixes every key. Those keys are removed afterwards."""
    name = f"mmdn_test_{secrets.token_hex(6)}"
    with redis.Redis.from_url(REDIS_URL) as client:
        try:
            client.ping()
        except redis.RedisError as error:
            missing(f"Redis does not answer: {error}")
        try:
            yield name
        finally:
            for key in client.scan_iter(f"{name}:*"):
                client.delete(key)


@contextmanager
def postgres_and_redis():
    """The settings of a deployment on both."""
    with postgres_database() as database_url, redis_queue() as queue:
        yield {"database_url": database_url, "broker_url": REDIS_URL, "queue": queue}
