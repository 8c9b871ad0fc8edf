"""The one look that all figures share."""

from collections.abc import Iterable
from string import ascii_uppercase
from typing import Any

from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure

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
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "spikeboot",
    # Users' ids stay text: a unit called $a_1$ is not mathematics. Write symbols in Unicode.
    "text.parse_math": False,
}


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
