"""Run the API alone."""

from argparse import ArgumentParser, Namespace

from app.cli.imports import uncollected
from app.cli.options import add_address, add_data_dir


def configure(parser: ArgumentParser) -> None:
    add_address(parser)
    add_data_dir(parser)


def run(arguments: Namespace) -> None:
    with uncollected():
        from app.cli.startup import configured, opened
        from app.http.listening import listen
        from app.http.server import serve_http
        from app.store.schema import require_current

    config = configured(arguments)
    with listen(config) as listener, opened(config) as database:
        require_current(database)
        serve_http(config, database, listener)
