"""A folder of figures, with an index that gives the report their captions."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

from matplotlib.artist import Artist
from matplotlib.figure import Figure

from spikeboot.files import atomic, write_json
from spikeboot.names import file_name
from spikeboot.plotting.saving.layout import finish_figure
from spikeboot.plotting.saving.patching import KNOWN_VERSION
from spikeboot.plotting.saving.shortcuts import while_building, while_saving
from spikeboot.plotting.settings import FigureSettings
from spikeboot.plotting.style import styled

if KNOWN_VERSION:  # other versions lack some of what it imports
    from spikeboot.plotting.saving.png_and_pdf import write_png_and_pdf

Kind = Literal["population", "unit", "convergence", "replication", "illustration"]
"""The last two are for papers: the paper's own simulation, or its figure on other data."""


class FigureSet:
    def __init__(self, folder: Path, settings: FigureSettings, *, simulated: bool) -> None:
        self.settings = settings
        self.index: list[dict[str, Any]] = []
        self._folder = folder
        self._simulated = simulated

    def save(
        self,
        figure: Figure,
        name: str,
        *,
        caption: str,
        kind: Kind = "population",
        labels: dict[str, str] | None = None,
        unit_links: Sequence[tuple[Artist, int]] = (),
        shows_data: bool = True,
    ) -> None:
        """`name` may hold users' ids. `labels` ties the figure to summary rows, as in `unit`.

        In the report, each artist of `unit_links` leads to the unit figure of that number, from 1.
        A figure that is only a calculation is never labelled as simulated data.
        """
        stem = file_name(name)
        while any(entry["file"].casefold() == f"{stem}.png".casefold() for entry in self.index):
            stem += "_"
        with while_saving():
            finish_figure(figure, simulated=self._simulated and shows_data)
            self._write(figure, stem)
        links = [{"number": n, **_centre(artist, figure)} for artist, n in unit_links]
        entry = {"file": f"{stem}.png", "caption": caption, "kind": kind, "labels": labels or {}}
        self.index.append(entry | {"name": name, "unit_links": links})

    def _write(self, figure: Figure, stem: str) -> None:
        vector = self.settings.vector
        paths = [
            self._folder / f"{stem}.{ending}" for ending in ("png", vector) if ending != "none"
        ]
        if vector == "pdf" and KNOWN_VERSION:
            write_png_and_pdf(figure, *paths)
        else:
            for path in paths:
                figure.savefig(path)


def _centre(artist: Artist, figure: Figure) -> dict[str, float]:
    """As percentages of the figure, from its top left."""
    box = artist.get_window_extent().transformed(figure.transFigure.inverted())
    return {"left": round(50 * (box.x0 + box.x1), 2), "top": round(100 - 50 * (box.y0 + box.y1), 2)}


@contextmanager
def figure_set(folder: Path, settings: FigureSettings, *, simulated: bool) -> Iterator[FigureSet]:
    """Draw inside this context: it applies the style, and writes the folder whole or not at all."""
    with atomic(folder) as scratch, styled(), while_building():
        scratch.mkdir()
        figures = FigureSet(scratch, settings, simulated=simulated)
        yield figures
        write_json(scratch / "index.json", figures.index)
