"""The `mmdn` command.

A command is a module here whose docstring is its help, with `configure(parser)` and `run(arguments)`, which may
return an exit code. It imports what is slow inside `run`, so that `--help` is instant.
"""

import argparse
import io
import sys
from collections.abc import Sequence
from importlib import import_module

from app import SetupError
from app.cli.options import add_version
from mmdn.core.system.console import SPELL_OUT

COMMANDS = ("run", "campaign", "study", "serve", "api", "worker", "migrate", "keys")


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="mmdn",
        description="Pareto fronts by an evolutionary search, refined with the MMD-Newton method.",
        epilog="The service's other settings are MMDN_* environment variables.",
    )
    add_version(parser)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in COMMANDS:
        module = import_module(f"{__name__}.{name}")
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        module.configure(command)
        command.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.encoding.lower().startswith("utf"):
        sys.stdout.reconfigure(errors=SPELL_OUT)
    arguments = build_parser().parse_args(argv)
    try:
        return arguments.run(arguments) or 0
    except KeyboardInterrupt:
        return 130
    except SetupError as error:
        print(f"mmdn: {error}", file=sys.stderr)
        return 1
