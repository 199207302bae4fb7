"""Migrate, then run the API, the page and a worker, which is restarted if it dies."""

from argparse import ArgumentParser, Namespace

from app.cli.imports import uncollected
from app.cli.options import add_address, add_data_dir


def configure(parser: ArgumentParser) -> None:
    add_address(parser)
    add_data_dir(parser)


def run(arguments: Namespace) -> None:
    with uncollected():
        from app.cli.startup import configured, opened
        from app.cli.supervisor import SupervisedWorker
        from app.http.listening import listen
        from app.store.schema import migrate

    config = configured(arguments)
    with listen(config) as listener, opened(config) as database:
        migrate(database)
        with SupervisedWorker(config):
            with uncollected():  # Only now, so that the API and the worker load side by side.
                from app.http.server import serve_http

            serve_http(config, database, listener)
