"""Flags that several commands share."""

from argparse import ArgumentParser


def add_data_dir(parser: ArgumentParser) -> None:
    parser.add_argument("--data-dir", metavar="DIR", help="for SQLite and the embedded broker (default: ./mmdn-data)")


def add_address(parser: ArgumentParser) -> None:
    parser.add_argument("--host", help="address to listen on (default: 127.0.0.1; any other needs API keys)")
    parser.add_argument("--port", type=int, help="port to listen on (default: 8000; 0 takes a free one)")
