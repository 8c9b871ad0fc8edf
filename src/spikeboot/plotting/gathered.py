"""Figures kept in memory, for a notebook or for saving one by one."""

from base64 import b64encode
from collections.abc import Iterator
from contextlib import contextmanager
from html import escape
from io import BytesIO
from pathlib import Path
from typing import Any, Literal

from matplotlib.figure import Figure

from spikeboot.files import atomic
from spikeboot.names import file_name
from spikeboot.plotting.figure_set import FigureSet, Kind
from spikeboot.plotting.saving.layout import finish_figure
from spikeboot.plotting.settings import FigureSettings
from spikeboot.plotting.style import styled


class Figures(dict[str, Figure]):
    """Matplotlib figures by name. A notebook shows them all, with their captions."""

    def __init__(self) -> None:
        super().__init__()
        self.captions: dict[str, str] = {}

    def save(self, folder: str | Path, vector: Literal["pdf", "svg"] = "pdf") -> list[Path]:
        """Each as a PNG and with editable text. A name that is taken gets a number."""
        paths = []
        for name, figure in self.items():
            stem, number = file_name(name), 1
            while any(Path(folder, f"{stem}.{ending}").exists() for ending in ("png", vector)):
                number += 1
                stem = f"{file_name(name)}.{number}"
            for ending in ("png", vector):
                paths.append(Path(folder, f"{stem}.{ending}"))
                with atomic(paths[-1]) as scratch, styled():
                    figure.savefig(scratch, format=ending)
        return paths

    def _repr_html_(self) -> str:
        parts = []
        for name, figure in self.items():
            with styled():
                figure.savefig(png := BytesIO(), format="png")
            source = f"data:image/png;base64,{b64encode(png.getvalue()).decode()}"
            width = round(110 * figure.get_figwidth())
            picture = f'<img src="{source}" alt="{escape(name)}" width="{width}">'
            caption = f"<figcaption>{escape(self.captions[name])}</figcaption>"
            parts.append(f"<figure>{picture}{caption}</figure>")
        return "".join(parts)


class _Gatherer(FigureSet):
    def __init__(self, settings: FigureSettings, simulated: bool, only: Kind | None) -> None:
        super().__init__(Path(), settings, simulated=simulated)
        self.figures, self._only = Figures(), only

    def save(
        self, figure: Figure, name: str, *, caption: str, kind: Kind = "population", **rest: Any
    ) -> None:
        if self._only in (None, kind):
            finish_figure(figure, simulated=self._simulated)
            while name in self.figures:
                name += "_"
            self.figures[name], self.figures.captions[name] = figure, caption


@contextmanager
def gathering(
    settings: FigureSettings, *, simulated: bool, only: Kind | None = None
) -> Iterator[tuple[FigureSet, Figures]]:
    """What is saved to the first, inside this context, is kept in the second."""
    gatherer = _Gatherer(settings, simulated, only)
    with styled():
        yield gatherer, gatherer.figures
