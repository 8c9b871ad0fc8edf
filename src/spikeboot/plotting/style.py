"""The one look that all figures share."""

import logging
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from string import ascii_uppercase
from typing import Any

from cycler import cycler
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager

# Okabe and Ito's colour-blind-safe palette.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = COLOURS = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#CC79A7",
    "#56B4E9",
)
INK, GREY, PALE = "#1A1A1A", "#777777", "#DDDDDD"
FONT = "DejaVu Sans"
WIDTH = 7.2
"""Inches: two journal columns."""

STYLE: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 9,
    "axes.formatter.limits": (-4, 5),
    "font.size": 8,
    "figure.titlesize": 10,
    "legend.frameon": False,
    "legend.fontsize": 7,
    "lines.linewidth": 1.2,
    "savefig.dpi": 150,
    # Hinted letters have other widths than a PDF's, which shares the PNG's layout.
    "text.hinting": "no_hinting",
    "pdf.compression": 3,
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "spikeboot",
    # Users' ids stay text: a unit called $a_1$ is not mathematics. Write symbols in Unicode.
    "text.parse_math": False,
}


_FALLBACK_FONTS = (
    *("Noto Sans CJK SC", "Noto Sans CJK JP", "Source Han Sans", "WenQuanYi Zen Hei"),
    *("Droid Sans Fallback", "PingFang SC", "Hiragino Sans", "Apple SD Gothic Neo"),
    *("Arial Unicode MS", "Microsoft YaHei", "Yu Gothic", "Malgun Gothic"),
)
"""Those of Linux, macOS and Windows that have the Chinese, Japanese and Korean letters."""
_MISSING_GLYPH = "Glyph .* missing from"
_NO_FONT = (
    "note: no installed font has all the letters in your names, so PNG and PDF figures show boxes "
    "for some. Install Noto Sans CJK, or set `figures: {vector: svg}`, which keeps the text."
)


@contextmanager
def styled() -> Iterator[None]:
    """Draw and save inside this context. Letters that no font has get one note in all."""
    installed = {font.name for font in fontManager.ttflist}
    fonts = [FONT, *filter(installed.__contains__, _FALLBACK_FONTS)]
    with rc_context(STYLE | {"font.family": fonts}), warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", _MISSING_GLYPH)
        yield
    others = [one for one in caught if not re.match(_MISSING_GLYPH, str(one.message))]
    for one in others:
        warnings.warn_explicit(one.message, one.category, one.filename, one.lineno)
    if len(others) < len(caught):
        logging.getLogger("spikeboot").warning(_NO_FONT)


def new_figure(width: float = WIDTH, height: float = 3.0) -> Figure:
    return Figure(figsize=(width, height), layout="constrained")


def letter_panels(panels: Iterable[Axes], first: str = "A") -> None:
    for letter, axes in zip(ascii_uppercase[ascii_uppercase.index(first) :], panels, strict=False):
        axes.annotate(
            letter,
            (0, 1),
            xytext=(-22, 6),
            xycoords="axes fraction",
            textcoords="offset points",
            fontsize=11,
            fontweight="bold",
        )
