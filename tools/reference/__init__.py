"""Writes docs/reference/ from the descriptions in the source. `make reference` runs it."""

from pathlib import Path

from tools.reference.command import describe_command
from tools.reference.library import describe_library
from tools.reference.service import describe_service
from tools.reference.settings import describe_settings

FOLDER = Path(__file__).parents[2] / "docs" / "reference"

_NOTICE = "<!-- Generated. Change the descriptions in the source, and run `make reference`. -->"


def build_pages() -> dict[str, str]:
    """Each page's text, by its file's name."""
    pages = {
        "library.md": describe_library(),
        "command.md": describe_command(),
        "settings.md": describe_settings(),
        **describe_service(),
    }
    return {name: _join_blocks(*blocks) for name, blocks in pages.items()}


def _join_blocks(title: str, *blocks: str) -> str:
    return "\n\n".join([title, _NOTICE, *filter(None, blocks)]) + "\n"
