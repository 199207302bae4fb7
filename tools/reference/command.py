"""The command's actions and flags, from its parser. argparse has no public way to list them."""

from argparse import SUPPRESS, Action, ArgumentParser

from app.cli import build_parser
from tools.reference.markdown import format_table


def describe_command() -> list[str]:
    blocks = [
        "# Commands and flags",
        "`--help` prints the same, and `mmdn --version` the version. [The command line](../cli.md) has examples.",
    ]
    for parser in _list_subcommands(build_parser()):
        blocks += _describe_parser(parser, level=2, listed=set())
    return blocks


def _describe_parser(parser: ArgumentParser, level: int, listed: set[str]) -> list[str]:
    """`listed` holds the flags that stand under the parent's heading already."""
    name = " ".join(word for word in parser.prog.split() if word.islower())
    blocks = [f"{'#' * level} {name}", _capitalize(parser.description or "").rstrip(".") + "."]
    for group in parser._action_groups:  # noqa: SLF001
        actions = [each for each in group._group_actions if _is_shown(each) and _spell(each) not in listed]  # noqa: SLF001
        if actions and group.title not in ("positional arguments", "options"):
            blocks += [f"**{_capitalize(group.title or '')}**", group.description or ""]
        blocks += _tabulate(actions)
    if subcommands := _list_subcommands(parser):
        shared = _find_shared_flags(subcommands)
        blocks += ["Every action takes these:", *_tabulate(shared)]
        for subcommand in subcommands:
            blocks += _describe_parser(subcommand, level + 1, set(map(_spell, shared)))
    return [*_join_tables(blocks), parser.epilog or ""]


def _join_tables(blocks: list[str]) -> list[str]:
    """A table that follows another becomes its further rows."""
    joined: list[str] = []
    for block in filter(None, blocks):
        if block.startswith("|") and joined[-1].startswith("|"):
            joined[-1] += "\n" + block.split("\n", 2)[2]
        else:
            joined.append(block)
    return joined


def _tabulate(actions: list[Action]) -> list[str]:
    rows = [[_spell(each), each.help.replace("%%", "%")] for each in actions if each.help]
    return [format_table(["Argument", "Meaning"], rows), ", ".join(_spell(each) for each in actions if not each.help)]


def _list_subcommands(parser: ArgumentParser) -> list[ArgumentParser]:
    choices = [action.choices for action in parser._actions if isinstance(action.choices, dict)]  # noqa: SLF001
    return list(choices[0].values()) if choices else []


def _find_shared_flags(parsers: list[ArgumentParser]) -> list[Action]:
    first, *others = [list(filter(_is_shown, parser._actions)) for parser in parsers]  # noqa: SLF001
    return [action for action in first if all(_spell(action) in map(_spell, actions) for actions in others)]


def _is_shown(action: Action) -> bool:
    return SUPPRESS not in (action.help, action.default) and not isinstance(action.choices, dict)


def _spell(action: Action) -> str:
    """Such as `--data FILE...`."""
    value = "" if action.nargs == 0 else str(action.metavar or action.dest.upper())
    if action.nargs in ("+", "*"):
        value += "..."
    return f"`{' '.join(filter(None, [', '.join(action.option_strings), value]))}`"


def _capitalize(text: str) -> str:
    return text[:1].upper() + text[1:]
