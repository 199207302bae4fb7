"""The colours and lettering that all pictures share."""

import textwrap
import threading
from typing import Any

import matplotlib

# Okabe and Ito's colours, which stay apart in colour blindness. The markers differ too, for print.
BLUE, ORANGE, RED, GREY, DARK = "#0072B2", "#E69F00", "#D55E00", "#B4B4B4", "#333333"
# For the options of a choice: that palette, but for its orange, which is taken, and its yellow, which is faint.
OPTION_LOOKS = ((BLUE, "o"), ("#009E73", "s"), (RED, "^"), ("#CC79A7", "D"), ("#56B4E9", "v"), ("#000000", "P"))
STYLE: dict[Any, Any] = {
    "font.size": 10,
    "text.parse_math": False,
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
    "axes.formatter.limits": (-4, 6),
    "axes.edgecolor": "#555555",
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "#E8E8E8",
    "svg.fonttype": "none",
    "svg.hashsalt": "mmdn",
}

# Matplotlib's settings, and the filters on warnings, belong to the whole process.
DRAWING = threading.Lock()


def plain_label(text: str, *, width: int, lines: int) -> str:
    visible = "".join(character if character.isprintable() else " " for character in text[:1000])
    wrapped = textwrap.wrap(visible, width)
    label = "\n".join(wrapped[:lines]) + "…" * (len(wrapped) > lines)
    return label.replace("$", r"\$") if matplotlib.rcParams["text.parse_math"] else label
