"""Create the database's schema, or upgrade it."""

from argparse import ArgumentParser, Namespace

from app.cli.imports import uncollected
from app.cli.options import add_data_dir


def configure(parser: ArgumentParser) -> None:
    add_data_dir(parser)


def run(arguments: Namespace) -> None:
    with uncollected():
        from app.cli.startup import configured, opened
        from app.store.schema import migrate

    with opened(configured(arguments)) as database:
        migrate(database)
    print("The database is up to date.")
