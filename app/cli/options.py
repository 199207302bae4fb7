"""Flags that several commands share."""

from argparse import SUPPRESS, Action, ArgumentParser, ArgumentTypeError
from typing import Any


class _Version(Action):
    """argparse's own action needs the version beforehand, and reading it would delay every start."""

    def __call__(self, parser: ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib.metadata import version

        print(f"mmdn {version('mmdn')}")
        parser.exit()


class _OtherName(Action):
    def __call__(self, parser: ArgumentParser, *_: Any, **__: Any) -> None:
        parser.error(f"there is no {self.option_strings[0]}. {self.const}")


def add_version(parser: ArgumentParser) -> None:
    parser.add_argument("--version", action=_Version, nargs=0, default=SUPPRESS, help="show the version and exit")


def add_pymoo_hints(parser: ArgumentParser) -> None:
    """Flags that pymoo's users try first. They only say what to write."""
    for name, hint in (
        ("pop-size", "The population's size is --mu."),
        ("n-gen", "Generations are --n1."),
        ("n-eval", "A budget of evaluations is --max-evaluations."),
    ):
        spellings = f"--{name}", f"--{name.replace('-', '_')}"
        parser.add_argument(*spellings, action=_OtherName, nargs="?", const=hint, default=SUPPRESS, help=SUPPRESS)


def add_data_dir(parser: ArgumentParser) -> None:
    parser.add_argument("--data-dir", metavar="DIR", help="for SQLite and the embedded broker (default: ./mmdn-data)")


def add_address(parser: ArgumentParser) -> None:
    parser.add_argument("--host", help="address to listen on (default: 127.0.0.1; any other needs API keys)")
    parser.add_argument("--port", type=int, help="port to listen on (default: 8000; 0 takes a free one)")


def count(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise ArgumentTypeError("give a whole number of 1 or more")
    return int(text)
