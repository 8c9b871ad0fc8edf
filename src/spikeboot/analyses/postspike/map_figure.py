"""Units against muscles: where the effects are, and which pairs have a figure of their own."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from spikeboot.analyses.core.finished import AnalysisData
from spikeboot.plotting.figure_set import FigureSet
from spikeboot.plotting.style import BLUE, INK, PALE, VERMILION, letter_panels, new_figure

PAIR = ("recording", "unit", "channel")
_UNIT = ["recording", "unit"]
_MOST_UNITS, _MOST_CHANNELS = 200, 32
_MOST_TICKS, _LONGEST_LABEL = 40, 27
_INCHES_A_LETTER = 0.055
_LARGEST_T = 8
_SIGNED = LinearSegmentedColormap.from_list("signed", [BLUE, "white", VERMILION])
_TITLES = {"ssa_overlap": "In the effect window", "scan": "At the best latency and width"}


def draw_map(data: AnalysisData, pairs: Sequence[dict[str, str]], figures: FigureSet) -> None:
    """`pairs` are those whose figures have been saved, in that order."""
    tests = pd.concat(data.rows(statistic) for statistic in _TITLES)
    if tests.empty:
        return
    units = _strongest(tests, _UNIT, _MOST_UNITS)
    channels = _strongest(tests, ["channel"], _MOST_CHANNELS)
    figure = new_figure(height=2 * max(1.3, 0.6 + 0.13 * len(channels)) + 0.4)
    panels, alpha = figure.subplots(2, 1, sharex=True), data.settings.alpha
    numbered = _placed(pd.DataFrame(list(pairs), columns=PAIR), units, channels)
    links: list[tuple[Artist, int]] = []
    for axes, (statistic, title) in zip(panels, _TITLES.items(), strict=True):
        rows = _placed(data.rows(statistic), units, channels)
        image = _plot_cells(axes, rows, (len(channels), len(units)), alpha)
        links += _number(axes, numbered)
        axes.set_yticks(range(len(channels)), _shortened(channels["channel"]), fontsize=7)
        axes.set(title=title, ylabel="Muscle")
    _label_units(panels[1], units)
    label = "T (effect / its SE; below 0 is suppression)"
    figure.colorbar(image, ax=panels, label=label, extend="both", aspect=30, pad=0.02)
    letter_panels(panels)
    caption = (
        f"Each unit against each muscle. Dots mark q < {alpha:.3g}, and are white if the test has "
        "a warning. Grey pairs had no test. "
        "A number leads to that pair's figure. In B, T is the largest of many windows, so it is "
        "far from 0 even with no effect."
    )
    if len(units) * len(channels) < len(tests.drop_duplicates(list(PAIR))):
        caption += f" The {len(units)} units and {len(channels)} muscles with least p are shown."
    figures.save(figure, "map", caption=caption, unit_links=links)


def _strongest(tests: pd.DataFrame, keys: list[str], most: int) -> pd.DataFrame:
    """At most `most` distinct labels, in the table's order."""
    least = tests.groupby(keys, sort=False)["p"].min().reset_index()
    return least.sort_values("p", kind="stable").head(most).sort_index()[keys]


def _placed(rows: pd.DataFrame, units: pd.DataFrame, channels: pd.DataFrame) -> pd.DataFrame:
    """The rows that are on the map, with their `column`, `row`, and `number` from 1."""
    rows = rows.assign(number=np.arange(1, len(rows) + 1))
    rows = rows.merge(units.assign(column=np.arange(len(units))), on=_UNIT)
    return rows.merge(channels.assign(row=np.arange(len(channels))), on="channel")


def _plot_cells(axes: Axes, rows: pd.DataFrame, shape: tuple[int, int], alpha: float) -> AxesImage:
    t = np.full(shape, np.nan)
    t[rows["row"], rows["column"]] = rows["estimate"] / rows["se"]
    colours = _SIGNED.with_extremes(bad=PALE)
    image = axes.imshow(
        t, cmap=colours, vmin=-_LARGEST_T, vmax=_LARGEST_T, aspect="auto", interpolation="none"
    )
    found = rows[rows["q"] < alpha]
    size, faces = np.clip(400 / shape[1], 2, 14), np.where(found["quotable"], INK, "white").tolist()
    axes.scatter(found["column"], found["row"], size, faces, edgecolors=INK, linewidths=0.5)
    axes.spines[:].set_visible(True)
    return image


def _number(axes: Axes, pairs: pd.DataFrame) -> list[tuple[Artist, int]]:
    box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "linewidth": 0.4}
    annotate = partial(axes.annotate, textcoords="offset points", va="center", fontsize=6, bbox=box)
    return [
        (annotate(str(number), (column, row), (4, 0)), number)
        for number, column, row in pairs[["number", "column", "row"]].to_numpy().tolist()
    ]


def _shortened(names: pd.Series) -> list[str]:
    """Names may differ at either end, so it is the middle that goes."""
    half = _LONGEST_LABEL // 2
    return [n if len(n) <= _LONGEST_LABEL else f"{n[:half]}…{n[-half:]}" for n in names]


def _label_units(axes: Axes, units: pd.DataFrame) -> None:
    several = units["recording"].nunique() > 1
    names = _shortened(units["recording"] + "/" + units["unit"] if several else units["unit"])
    ticks = range(0, len(names), -(-len(names) // _MOST_TICKS))
    crowded = len(ticks) * (longest := max(map(len, names))) > 70
    if crowded and isinstance(figure := axes.figure, Figure):
        figure.set_figheight(figure.get_figheight() + _INCHES_A_LETTER * longest)
    axes.set_xticks(ticks, [names[tick] for tick in ticks], rotation=90 * crowded, fontsize=7)
    axes.set_xlabel("Recording/unit" if several else "Unit")
