"""`mmdn run`, from its arguments to its exit code."""

import os
import signal
import sys
from argparse import Namespace

from app.cli.running.exits import Exit, RunError
from app.cli.running.interrupts import handling
from app.cli.running.order import Order, Solved, read_order
from app.cli.running.outputs import STANDARD_OUTPUT, planned_outputs, write_outputs
from app.cli.running.terminal import progress_bar, say, summary
from mmdn.core.errors import InputError


def execute(arguments: Namespace) -> Exit:
    try:
        return _execute(arguments)
    except KeyboardInterrupt:
        say("mmdn: Cancelled.", sys.stderr)
        return Exit.CANCELLED
    except RunError as error:
        say(f"mmdn: {error}", sys.stderr)
        return error.code
    except Exception as error:
        cause = "It ran out of memory" if isinstance(error, MemoryError) else type(error).__name__
        say(f"mmdn: The run failed. {cause}: {error}", sys.stderr)
        return Exit.FAILURE


def _execute(arguments: Namespace) -> Exit:
    if arguments.key is not None and arguments.url is None:
        raise RunError(Exit.BAD_INPUT, "--key is for a service. Give its --url too.")
    if arguments.workers is not None and arguments.url is not None:
        raise RunError(Exit.BAD_INPUT, "--workers is for a local run. A service gives each job one core.")
    order = read_order(arguments)
    outputs = planned_outputs(arguments, order.paths)
    try:
        solved = _solve(order, arguments)
    except InputError as error:
        raise order.blame(error) from None
    write_outputs(outputs, order.title, solved)
    if not arguments.quiet:
        say(summary(order.title, solved), sys.stderr if STANDARD_OUTPUT in outputs.values() else sys.stdout)
    for warning in solved.result.warnings:
        say(f"Warning: {warning}", sys.stderr)
    return Exit.SUCCESS if solved.result.feasible else Exit.NOTHING_FEASIBLE


def _solve(order: Order, arguments: Namespace) -> Solved:
    with progress_bar(quiet=arguments.quiet) as report:
        if arguments.url is None:
            from app.cli.running.local import solve_here

            return solve_here(order, report)

        from app.cli.running.remote import solve_there

        key = arguments.key or os.environ.get("MMDN_API_KEY", "")
        with handling(signal.SIGTERM, signal.default_int_handler):
            return solve_there(order, report, arguments.url, key.strip())
