"""Migrate, then run the API and a worker."""

from argparse import ArgumentParser, Namespace

from app.cli.options import add_address, add_data_dir


def configure(parser: ArgumentParser) -> None:
    add_address(parser)
    add_data_dir(parser)


def run(arguments: Namespace) -> None:
    from app.cli.startup import configured, opened
    from app.cli.supervisor import SupervisedWorker
    from app.http.listening import listen
    from app.store.schema import migrate

    config = configured(arguments)
    with listen(config) as listener, opened(config) as database:
        migrate(database)
        with SupervisedWorker(config):
            from app.http.server import serve_http  # Only now, so that the API and the worker load side by side.

            serve_http(config, database, listener)
