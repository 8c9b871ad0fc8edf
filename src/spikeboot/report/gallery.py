"""Figures for a page: inside it while they fit, and linked beside it after that."""

import struct
from base64 import b64encode
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from spikeboot.files import read_json

EMBEDDED_BYTES = 30_000_000
"""A page of a thousand recordings must still open, and fit in an email."""
_SCREEN_PIXELS_PER_DOT = 0.8


@dataclass(frozen=True)
class Picture:
    name: str
    caption: str
    kind: str
    labels: dict[str, str | None]
    source: str
    width: int
    height: int
    files: dict[str, str]
    """Each format's address."""
    unit_links: Sequence[dict[str, float]] = ()


class Gallery:
    def __init__(self, root: Path) -> None:
        """`root` is the page's folder."""
        self._root = root
        self._room = EMBEDDED_BYTES

    def address(self, path: Path) -> str:
        return quote(path.relative_to(self._root).as_posix())

    def pictures(self, folder: Path) -> list[Picture]:
        """Those that a `FigureSet` saved in `folder`."""
        pictures = []
        for entry in read_json(folder / "index.json"):
            png = folder / entry.pop("file")
            forms = [png.with_suffix(ending) for ending in (".png", ".pdf", ".svg")]
            files = {path.suffix[1:].upper(): self.address(path) for path in forms if path.exists()}
            content = png.read_bytes()
            width, height = (
                round(_SCREEN_PIXELS_PER_DOT * dots)
                for dots in struct.unpack(">II", content[16:24])
            )
            source = self._embedded(content) or files["PNG"]
            pictures.append(
                Picture(**entry, source=source, width=width, height=height, files=files)
            )
        return pictures

    def _embedded(self, png: bytes) -> str | None:
        text = b64encode(png).decode()
        self._room -= len(text)
        return f"data:image/png;base64,{text}" if self._room >= 0 else None
