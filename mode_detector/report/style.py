"""What all pictures share."""

import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure

HUGE = 1e150  # what is larger is drawn at this size, which leaves matplotlib room to compute
PALETTE = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#7f3c8d", "#8c6d31", "#b5bd00", "#004d40", "#999")
_STYLE: Any = {
    "text.parse_math": False,  # a name with dollar signs is text
    "font.size": 8.5,
    "svg.fonttype": "none",
    "svg.hashsalt": "mode_detector",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
}


@contextmanager
def styled() -> Iterator[None]:
    """Draw in this style, whatever the user's own settings of matplotlib are."""
    with mpl.rc_context(), warnings.catch_warnings():
        mpl.rcdefaults()
        mpl.rcParams.update(_STYLE)
        yield


def svg_of(draw: Callable[[], Figure]) -> bytes:
    """Return a figure with its names as text, for any script's fonts."""
    with styled(), io.BytesIO() as stream:
        warnings.filterwarnings("ignore", "Glyph")
        draw().savefig(stream, format="svg", dpi=110, metadata={"Date": None})
        return stream.getvalue()


def short(name: str, most: int) -> str:
    """Return a name that fits into a legend."""
    text = "".join(character if character.isprintable() else " " for character in name)
    return text if len(text) <= most else f"{text[: most // 2 - 1]}\u2026{text[-(most // 2) :]}"
