"""`mmdn campaign`, from its arguments to its exit code."""

import sys
import warnings
from argparse import Namespace
from collections import Counter
from pathlib import Path
from typing import Any

from app.cli.running.exits import Exit, RunError
from app.cli.running.order import Solved, flag, read_json
from app.cli.running.outputs import STANDARD_OUTPUT, planned_outputs, write_outputs
from app.cli.running.terminal import say, summary
from mmdn.campaigns.asking import name_runs
from mmdn.campaigns.campaign import Campaign
from mmdn.campaigns.writing import encode_table
from mmdn.client.campaign import ServiceCampaign
from mmdn.client.client import Client
from mmdn.client.connection import ServiceError
from mmdn.core.errors import InputError
from mmdn.results.printing import Facts, PrintedTable, as_text

AnyCampaign = Campaign | ServiceCampaign

_ANSWERS = ("candidates", "confirm", "correct", "own_numbers")
_ON_A_SERVICE = ("start", "change")


def execute(arguments: Namespace) -> Exit:
    try:
        with warnings.catch_warnings(record=True) as caught:
            _act(arguments)
    except InputError as error:
        return _fail(Exit.BAD_INPUT, _name_flags(str(error)))
    except RunError as error:
        return _fail(error.code, str(error))
    except ServiceError as error:
        return _fail(Exit.SERVICE_UNAVAILABLE if error.unavailable else Exit.FAILURE, str(error))
    except OSError as error:
        return _fail(Exit.FAILURE, str(error))
    for warning in caught:
        say(f"Warning: {warning.message}", sys.stderr)
    return Exit.SUCCESS


def _fail(code: Exit, message: str) -> Exit:
    say(f"mmdn: {message}", sys.stderr)
    return code


def _name_flags(message: str) -> str:
    for answer in _ANSWERS:
        message = message.replace(f"Set {answer} to", f"Set {flag(answer)} to")
        message = message.replace(f", or {answer} to", f", or {flag(answer)} to")
    return message.replace("in renames", "in --renames")


def _act(arguments: Namespace) -> None:
    settings = _read_settings(arguments)
    _check_combination(arguments, settings)
    if arguments.url is None:
        _use(Campaign(arguments.problem, arguments.campaign, **settings), arguments)
        return
    client = Client(arguments.url, arguments.key)
    if arguments.action == "start":
        say(client.start_campaign(arguments.problem, name=arguments.name, **settings).id, sys.stdout)
    elif arguments.action == "change":
        renames = None if arguments.renames is None else _read_pairs(arguments.renames)
        earlier = _read_pairs(arguments.earlier or [])
        campaign = client.open_campaign(arguments.campaign)
        campaign.change(arguments.problem, name=arguments.name, renames=renames, earlier=earlier, **settings)
    else:
        _use(client.open_campaign(arguments.campaign), arguments)


def _check_combination(arguments: Namespace, settings: dict[str, Any]) -> None:
    action = arguments.action
    if arguments.url is None and (action in _ON_A_SERVICE or arguments.key is not None):
        raise InputError("Give the service's --url. A campaign in a file takes its --problem with each command.")
    if arguments.problem is None and (arguments.url is None or action == "start"):
        raise InputError("Give --problem, a file of formulas with outputs.")
    if arguments.url is not None and action not in _ON_A_SERVICE and (arguments.problem or settings):
        raise InputError("The service keeps the problem and the settings. To change them, use `mmdn campaign change`.")
    may_begin = action in ("ask", "add", "tell-table")
    if arguments.url is None and not may_begin and not Path(arguments.campaign).expanduser().exists():
        raise InputError(f"There is no campaign {arguments.campaign}. ask, add or tell-table begins one.")


def _use(campaign: AnyCampaign, arguments: Namespace) -> None:
    match arguments.action:
        case "ask":
            _print_table(campaign.to_csv([design["run"] for design in campaign.ask(arguments.n)]))
        case "tell":
            campaign.tell(arguments.number, None if arguments.values == ["failed"] else _read_pairs(arguments.values))
        case "tell-table":
            answers = {name: getattr(arguments, name) for name in _ANSWERS}
            reading = read_json(arguments.reading or "{}", "reading")
            say(str(campaign.tell_table(arguments.table, reading=reading, **answers)), sys.stdout)
        case "add":
            say(str(campaign.add(_read_pairs(arguments.values))), sys.stdout)
        case "withdraw":
            campaign.withdraw(arguments.number, not arguments.undo)
        case "status":
            say(_describe_standing(campaign), sys.stdout)
        case "table":
            _print_table(campaign.to_csv())
        case "predict":
            _predict(campaign, arguments)


def _read_settings(arguments: Namespace) -> dict[str, Any]:
    settings = read_json(arguments.settings or "{}", "settings")
    if not isinstance(settings, dict) or settings.keys() & {"problem", "path", "name", "renames", "earlier", "self"}:
        raise InputError('--settings takes settings by name, as in {"mu": 50}.')
    if arguments.lab is not None:
        settings["lab"] = read_json(arguments.lab, "lab")
    if arguments.seed is not None:
        settings["seed"] = arguments.seed
    return settings


def _read_pairs(words: list[str]) -> dict[str, str]:
    pairs = {}
    for word in words:
        name, sign, value = word.partition("=")
        if not sign:
            raise InputError(f"{word!r} is not a name and a value, as in gloss=41.5.")
        if name in pairs:
            raise InputError(f"{name!r} is given twice.")
        pairs[name] = value
    return pairs


def _print_table(text: str) -> None:
    sys.stdout.buffer.write(encode_table(text))
    sys.stdout.buffer.flush()


def _describe_standing(campaign: AnyCampaign) -> str:
    standing = campaign.standing()
    tally = Counter(run.status for run in campaign.list_runs())
    waiting = [design["run"] for design in campaign.waiting()]
    facts = [
        ("Best", name_runs(standing.best) if standing.best else "none yet"),
        ("Waiting", name_runs(waiting) if waiting else "none"),
        ("Outlook", standing.verdict),
    ]
    gains = [[str(each.batch), str(each.runs), f"{each.hypervolume:.1%}"] for each in standing.batches]
    heading = "Runs: " + (", ".join(f"{count} {status}" for status, count in tally.items()) or "none yet")
    return as_text(
        heading, [PrintedTable(["Batch", "Runs so far", "Of today's gain"], gains, most=len(gains)), Facts(facts)]
    )


def _predict(campaign: AnyCampaign, arguments: Namespace) -> None:
    inputs = [Path(name) for name in (arguments.campaign, arguments.problem) if name]
    outputs = planned_outputs(arguments, inputs)
    solved = Solved(campaign.result(), None)
    write_outputs(outputs, arguments.campaign, solved)
    say(summary(arguments.campaign, solved), sys.stderr if STANDARD_OUTPUT in outputs.values() else sys.stdout)
    for warning in solved.result.warnings:
        say(f"Warning: {warning}", sys.stderr)
