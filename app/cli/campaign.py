"""Ask for designs and tell their results, batch by batch, in a CSV file or on a service."""

from argparse import ArgumentParser, Namespace

from app.cli.options import count

_ACTIONS = {
    "ask": "choose the next designs, and print them as CSV",
    "tell": "record one run's results",
    "tell-table": "take in a CSV file or a workbook of results",
    "add": "add a run of your own",
    "withdraw": "keep a run in the table, but no longer count it",
    "status": "show the best runs, and whether further batches still pay",
    "table": "print all runs as CSV",
    "predict": "show the front that the runs predict",
    "start": "start a campaign on a service, and print its id",
    "change": "change the problem or the settings of a campaign on a service",
}


def configure(parser: ArgumentParser) -> None:
    actions = parser.add_subparsers(title="actions", dest="action", metavar="ACTION", required=True)
    parsers = {name: actions.add_parser(name, help=text, description=text) for name, text in _ACTIONS.items()}
    for name, each in parsers.items():
        _add_common_arguments(each, is_new=name == "start")

    parsers["ask"].add_argument("n", type=count, metavar="N", help="how many designs")
    for name in "tell", "withdraw":
        parsers[name].add_argument("number", type=int, metavar="RUN", help="the run's number")
    parsers["tell"].add_argument("values", nargs="+", metavar="NAME=VALUE", help="outputs, or just the word failed")
    parsers["add"].add_argument("values", nargs="+", metavar="NAME=VALUE", help="every variable, and any outputs")
    parsers["withdraw"].add_argument("--undo", action="store_true", help="bring the run back")

    add = parsers["tell-table"].add_argument
    add("table", metavar="FILE", help="the results, one row a run")
    add("--candidates", action="store_true", help="new rows without outputs are a list to choose from")
    add("--confirm", action="store_true", help="take the table in spite of a doubt")
    add("--correct", action="store_true", help="results replace those of the run with the same design")
    add("--own-numbers", action="store_true", help="the table's run numbers are not the campaign's")
    add("--reading", metavar="JSON", help='how to read it, as in {"columns": {"gloss": "Shine"}}')

    add = parsers["predict"].add_argument
    add("--csv", metavar="FILE", help="write one row a point (- for standard output)")
    add("--json", metavar="FILE", help="write the whole result (- for standard output)")
    add("--plot", metavar="FILE", help="draw the front, as .svg or .png")
    add("--insights", metavar="FILE", help="write what the front teaches: .json, or else text (- for standard output)")
    add("--report", metavar="FILE", help="write a report on the front and its knee, as one HTML file")

    for name in "start", "change":
        parsers[name].add_argument("--name", metavar="TEXT", help="what to call the campaign")
    add = parsers["change"].add_argument
    add("--renames", nargs="*", metavar="OLD=NEW", help="variables and outputs that only have a new name")
    add("--earlier", nargs="+", metavar="NAME=VALUE", help="a new variable's value in the runs so far")


def _add_common_arguments(parser: ArgumentParser, is_new: bool) -> None:
    parser.allow_abbrev = False
    add = parser.add_argument
    if not is_new:
        add("campaign", metavar="CAMPAIGN", help="its CSV file, or with --url its id")
    add("-p", "--problem", metavar="FILE", help="formulas with outputs, which a CSV file needs each time")
    add("--lab", metavar="JSON", help='steps, noise, per_batch, only_if, as in {"steps": {"dose": 0.5}}')
    add("--seed", type=int, metavar="N", help="default: drawn for each batch")
    add("--settings", metavar="JSON", help='any others of a job, as in {"region": {"upper": [3, null]}}')
    add("--url", help="the service that keeps it, such as http://localhost:8000")
    add("--key", help="its API key (default: MMDN_API_KEY)")


def run(arguments: Namespace) -> int:
    from app.cli.campaign_command import execute

    return execute(arguments)
