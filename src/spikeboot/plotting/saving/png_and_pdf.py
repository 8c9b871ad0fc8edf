"""A figure's PNG and PDF from one drawing of it, at half the cost of saving each."""

from itertools import groupby
from math import cos, radians, sin
from pathlib import Path
from types import SimpleNamespace
from typing import Any, cast

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.backends.backend_mixed import MixedModeRenderer
from matplotlib.backends.backend_pdf import Op, PdfFile, RendererPdf
from matplotlib.figure import Figure
from matplotlib.font_manager import FontPath
from matplotlib.path import Path as Outline
from matplotlib.transforms import Affine2D, Bbox, TransformedPath

from spikeboot.plotting.saving.lettering import POINTS_AN_INCH, inked, shaped
from spikeboot.plotting.saving.png import write_png

_MANY_MARKERS = 3


def write_png_and_pdf(figure: Figure, png: Path, pdf: Path) -> None:
    """The figure is laid out already, at the resolution of the PNG."""
    pixels, (width, height) = FigureCanvasAgg(figure).get_renderer(), figure.get_size_inches()
    file = PdfFile(pdf)
    try:
        file.newPage(width, height)
        page = _Page(file, figure.dpi, height, width)
        figure.draw(cast(RendererAgg, _Both(pixels, page, width, height)))
        page.finalize()
        file.finalize()
    finally:
        file.close()
    write_png(png, np.asarray(pixels.buffer_rgba()), figure.dpi)


class _Page(RendererPdf):
    def draw_markers(
        self, gc: Any, marker: Any, shape: Any, path: Any, transform: Any, rgbFace: Any = None
    ) -> None:
        """A raster's thousands of spikes are written at once, not each by itself."""
        if len(path) < _MANY_MARKERS:
            return super().draw_markers(gc, marker, shape, path, transform, rgbFace)
        self.check_gc(gc, rgbFace)
        style = gc.fill(rgbFace), gc.stroke(), gc.get_linewidth()
        name = self.file.markerObject(marker, shape, *style, gc.get_joinstyle(), gc.get_capstyle())
        places, page = transform.transform(path.vertices), (self.width, self.height)
        on_page = np.all((places >= 0) & (places <= np.multiply(page, POINTS_AN_INCH)), axis=1)
        steps = np.diff(places[on_page].round(2), axis=0, prepend=0)
        one = b"1 0 0 1 %.2f %.2f cm " + name.pdfRepr() + b" Do\n"
        self.file.output(Op.gsave)
        self.file.write(one * len(steps) % tuple(steps.ravel().tolist()))
        self.file.output(Op.grestore)

    def draw_text(
        self, gc: Any, x: float, y: float, s: str, prop: Any, angle: float, *more: Any, **named: Any
    ) -> None:
        """Text that sits on one line is written in runs, each from one part of a font."""
        glyphs = [] if more or named.get("ismath") else shaped(s, prop.copy())
        if not glyphs or glyphs[0].x or any(one.y for one in glyphs):
            return super().draw_text(gc, x, y, s, prop, angle, *more, **named)
        self.check_gc(gc, gc.get_rgb())
        size, turn, runs = prop.get_size_in_points(), radians(angle), []
        track = self.file._character_tracker.track_glyph
        coded = [(one, *track(one.ft_object, one.char, one.glyph_index)) for one in glyphs]
        for (font, part), run in groupby(coded, lambda each: (each[0].ft_object, each[1])):
            name = self.file.fontName(FontPath(font.fname, font.face_index), part).pdfRepr()
            letters = "".join(
                f"> {-1000 * one.prev_kern / size:.2f} <" * bool(one.prev_kern) + f"{code:04x}"
                for one, _, code in run
            )
            runs.append(b"%b %g Tf [<%b>] TJ " % (name, size, letters.encode()))
        place = cos(turn), sin(turn), -sin(turn), cos(turn), x, y
        self.file.write(b"BT " + b"%.4f " * 6 % place + b"Tm " + b"".join(runs) + b"ET\n")


class _Both:
    """A renderer in pixels, which passes all that it draws on to a page in points."""

    def __init__(self, pixels: RendererAgg, page: RendererPdf, width: float, height: float) -> None:
        self._pixels, self._height = pixels, height * pixels.dpi
        unit: Any = SimpleNamespace(dpi=POINTS_AN_INCH)
        self._page = MixedModeRenderer(unit, width, height, pixels.dpi, page)
        self._scale = self._to_points = Affine2D().scale(POINTS_AN_INCH / pixels.dpi)
        self._clips: dict[bytes, Bbox] = {}  # the page starts afresh unless it gets the same box

    def __getattr__(self, name: str) -> Any:
        return getattr(self._pixels, name)

    def start_rasterizing(self) -> None:
        self._page.start_rasterizing()
        self._scale = Affine2D()

    def stop_rasterizing(self) -> None:
        self._page.stop_rasterizing()
        self._scale = self._to_points

    def _scaled(self, transform: Any) -> Affine2D:
        return Affine2D(self._scale.get_matrix() @ transform.get_matrix())

    def _style(self, gc: Any) -> Any:
        style = self._page.new_gc()
        style.copy_properties(gc)
        if (box := gc.get_clip_rectangle()) is not None:
            corners = self._scale.transform(box.get_points())
            style.set_clip_rectangle(self._clips.setdefault(corners.tobytes(), Bbox(corners)))
        outline, transform = gc.get_clip_path()
        if isinstance(outline, Outline):
            style.set_clip_path(TransformedPath(outline, self._scaled(transform)))
        return style

    def draw_path(self, gc: Any, path: Any, transform: Any, face: Any = None) -> None:
        self._pixels.draw_path(gc, path, transform, face)
        self._page.draw_path(self._style(gc), path, self._scaled(transform), face)

    def draw_markers(
        self, gc: Any, marker: Any, shape: Any, path: Any, transform: Any, face: Any = None
    ) -> None:
        self._pixels.draw_markers(gc, marker, shape, path, transform, face)
        shape, transform = self._scaled(shape), self._scaled(transform)
        self._page.draw_markers(self._style(gc), marker, shape, path, transform, face)

    def draw_path_collection(self, gc: Any, *parts: Any, **options: Any) -> None:
        self._pixels.draw_path_collection(gc, *parts, **options)
        self._page.draw_path_collection(self._style(gc), *self._of_many(parts, 4), **options)

    def draw_quad_mesh(self, gc: Any, *parts: Any) -> None:
        self._pixels.draw_quad_mesh(gc, *parts)
        self._page.draw_quad_mesh(self._style(gc), *self._of_many(parts, 5))

    def _of_many(self, parts: tuple[Any, ...], offsets: int) -> list[Any]:
        """The transform of the shapes comes first, and that of their places at `offsets`."""
        return [self._scaled(p) if i in (0, offsets) else p for i, p in enumerate(parts)]

    def draw_gouraud_triangles(self, gc: Any, corners: Any, colours: Any, transform: Any) -> None:
        self._pixels.draw_gouraud_triangles(gc, corners, colours, transform)
        self._page.draw_gouraud_triangles(
            self._style(gc), corners, colours, self._scaled(transform)
        )

    def draw_image(self, gc: Any, x: float, y: float, image: Any) -> None:
        self._pixels.draw_image(gc, x, y, image)
        self._page.draw_image(self._style(gc), *self._scale.transform((x, y)), image)

    def draw_text(
        self, gc: Any, x: float, y: float, text: str, font: Any, angle: float, **options: Any
    ) -> None:
        if options.get("ismath"):
            self._pixels.draw_text(gc, x, y, text, font, angle, **options)
        else:
            left, bottom, ink = inked(text, font.copy(), angle, self.dpi)
            self._renderer.draw_text_image(ink, round(x) + left, round(y) - bottom, 0, gc)
        place = self._scale.transform((x, y if self._page.flipy() else self._height - y))
        self._page.draw_text(self._style(gc), *place.tolist(), text, font, angle, **options)
