"""`mmdn run`, from its arguments to its exit code."""

import os
import signal
import sys
from argparse import Namespace
from typing import NoReturn

from app.cli.running.exits import Exit, RunError
from app.cli.running.interrupts import handling
from app.cli.running.order import LOCAL, Order, Solved, flag, read_order
from app.cli.running.outputs import STANDARD_OUTPUT, planned_outputs, write_outputs
from app.cli.running.terminal import reporting, say, summary
from mmdn.core.errors import InputError
from mmdn.results.fields import ENDED_COMPILING


def execute(arguments: Namespace, began: float) -> Exit:
    try:
        return _execute(arguments, began)
    except KeyboardInterrupt as interrupt:
        say(f"mmdn: {' '.join(getattr(interrupt, '__notes__', ['Cancelled.']))}", sys.stderr)
        return Exit.CANCELLED
    except RunError as error:
        say(f"mmdn: {error}", sys.stderr)
        return error.code
    except Exception as error:
        cause = "It ran out of memory" if isinstance(error, MemoryError) else type(error).__name__
        say(f"mmdn: The run failed. {cause}: {error}", sys.stderr)
        return Exit.FAILURE


def _execute(arguments: Namespace, began: float) -> Exit:
    _check_combination(arguments)
    order = read_order(arguments)
    outputs = planned_outputs(arguments, order.paths)
    try:
        solved = _solve(order, arguments, began)
    except InputError as error:
        raise order.blame(error) from None
    write_outputs(outputs, order.title, solved)
    if not arguments.quiet:
        say(summary(order.title, solved), sys.stderr if STANDARD_OUTPUT in outputs.values() else sys.stdout)
    for warning in solved.result.warnings:
        say(f"Warning: {warning}", sys.stderr)
    # A plan of first runs has no front, and is all that was asked for.
    code = Exit.SUCCESS if solved.result.feasible or not len(solved.result.f) else Exit.NOTHING_FEASIBLE
    if arguments.url is None and ENDED_COMPILING in solved.result.warnings:
        _exit_at_once(code)
    return code


def _exit_at_once(code: Exit) -> NoReturn:
    """An ordinary exit would wait for the compilation."""
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(code)


def _check_combination(arguments: Namespace) -> None:
    if arguments.key is not None and arguments.url is None:
        raise RunError(Exit.BAD_INPUT, "--key is for a service. Give its --url too.")
    for field in LOCAL if arguments.url is not None else ():
        if getattr(arguments, field) is not None:
            raise RunError(Exit.BAD_INPUT, f"{flag(field)} is for a local run. Leave it out, or --url.")
    if arguments.suggestions is not None and not arguments.suggest:
        raise RunError(Exit.BAD_INPUT, "--suggestions needs their number too, as in --suggest 5.")


def _solve(order: Order, arguments: Namespace, began: float) -> Solved:
    with reporting(quiet=arguments.quiet) as report:
        if arguments.url is None:
            from app.cli.running.local import solve_here

            return solve_here(order, report, began)

        from app.cli.running.remote import solve_there

        with handling(signal.SIGTERM, signal.default_int_handler):
            return solve_there(order, report, arguments.url, arguments.key)
