"""Where in the user's own code something happened."""

import linecache
import os
import sysconfig
import traceback
from functools import cache
from pathlib import Path
from typing import NamedTuple

# How the name of a loaded file's code begins. It is no real path, so no library's frame is taken for one of the file's.
LOADED = "<file "

_NOT_THE_USERS = (f"{Path(__file__).parents[2]}{os.sep}", f"{sysconfig.get_path('stdlib')}{os.sep}", "<frozen")


class Place(NamedTuple):
    filename: str
    line: int
    function: str

    @property
    def code(self) -> str:
        return linecache.getline(self.filename, self.line).strip()[:200]

    def __str__(self) -> str:
        name = self.filename.removeprefix(LOADED).strip("'\">") if self.filename.startswith(LOADED) else self.filename
        return f'  File "{Path(name).name}", line {self.line}, in {self.function}\n    {self.code}'.rstrip()


@cache
def is_users(filename: str) -> bool:
    return not (filename.startswith(_NOT_THE_USERS) or {"site-packages", "dist-packages"} & set(Path(filename).parts))


def places_of(error: BaseException) -> list[Place]:
    """The frames that led to `error`, from the first of the user's own inwards."""
    steps = traceback.walk_tb(error.__traceback__)
    places = [Place(frame.f_code.co_filename, line, frame.f_code.co_name) for frame, line in steps]
    if isinstance(error, SyntaxError) and error.filename and error.lineno:  # No frame of such a module ever ran.
        places.append(Place(error.filename, error.lineno, "<module>"))
    ours = [index for index, place in enumerate(places) if place.filename.startswith(_NOT_THE_USERS[0])]
    own = [index for index, place in enumerate(places) if is_users(place.filename)]
    if own:
        return [place for index, place in enumerate(places) if index >= own[0] and index not in ours]
    # An error from transforming traced code has no such frame, but JAX attaches where it was traced.
    return places_of(error.__cause__) if error.__cause__ else []


def culprit(places: list[Place]) -> Place | None:
    """The innermost line of a loaded file, or else of the user's other code."""
    own = [place for place in places if place.filename.startswith(LOADED)]
    own = own or [place for place in places if is_users(place.filename)]
    return own[-1] if own else None


def find_helper(places: list[Place]) -> Place | None:
    """The innermost line of the user's code, if that lies in a module which a loaded file imports."""
    own = [place for place in places if is_users(place.filename)]
    has_loaded = any(place.filename.startswith(LOADED) for place in own)
    return own[-1] if has_loaded and not own[-1].filename.startswith("<") else None
