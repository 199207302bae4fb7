"""Flags that several commands share."""

from argparse import ArgumentParser, ArgumentTypeError


def add_data_dir(parser: ArgumentParser) -> None:
    parser.add_argument("--data-dir", metavar="DIR", help="for SQLite and the embedded broker (default: ./mmdn-data)")


def add_address(parser: ArgumentParser) -> None:
    parser.add_argument("--host", help="address to listen on (default: 127.0.0.1; any other needs API keys)")
    parser.add_argument("--port", type=int, help="port to listen on (default: 8000; 0 takes a free one)")


def count(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise ArgumentTypeError("give a whole number of 1 or more")
    return int(text)
