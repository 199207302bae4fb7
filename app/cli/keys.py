"""Create, list and revoke API keys."""

import re
import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from datetime import UTC, datetime

from app import SetupError
from app.cli.imports import uncollected
from app.cli.options import add_data_dir


def configure(parser: ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", metavar="ACTION", required=True)

    def add_action(name: str, text: str) -> ArgumentParser:
        return actions.add_parser(name, help=text, description=text)

    create = add_action("create", "print a new key; from then on the service asks for keys")
    create.add_argument("owner", type=_owner, help="whose jobs the key opens; `local` owns those made without a key")
    listing = add_action("list", "show each key's id, owner and state")
    revoke = add_action("revoke", "end a key at once")
    revoke.add_argument("id", help="the id that `list` shows")
    for action in (create, listing, revoke):
        add_data_dir(action)


def _owner(name: str) -> str:
    if not re.fullmatch(r"[\w.@+-]{1,100}", name):
        raise ArgumentTypeError("use up to 100 letters, digits and . @ + - _")
    return name


def run(arguments: Namespace) -> None:
    with uncollected():
        from app.cli.startup import configured, opened
        from app.store import keys
        from app.store.schema import migrate, require_current

    with opened(configured(arguments)) as database:
        # A shared database is upgraded only when the operator says so.
        (migrate if database.embedded else require_current)(database)
        if arguments.action == "create":
            with database.write() as connection:
                key_id, key = keys.create(connection, arguments.owner)
            print(f"Key {key_id} for {arguments.owner}. It is shown only this once:", file=sys.stderr)
            print(key)
        elif arguments.action == "revoke":
            with database.write() as connection:
                if not keys.revoke(connection, arguments.id):
                    raise SetupError("There is no key with that id. `mmdn keys list` shows them.")
            print(f"Key {arguments.id} is revoked.")
        else:
            with database.read() as connection:
                for row in keys.listed(connection):
                    made = datetime.fromtimestamp(row.created_at, UTC)
                    state = "revoked" if row.revoked_at else "active"
                    print(f"{row.id}  {made:%Y-%m-%dT%H:%M:%SZ}  {state:7}  {row.owner}")
