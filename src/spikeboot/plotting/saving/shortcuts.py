"""Spares Matplotlib the work that it repeats for every label and tick. No pixel changes.

These replace what Matplotlib doesn't promise to keep, so another version of it goes the long way.
"""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from copy import copy
from functools import cache, partial
from io import BytesIO
from itertools import groupby
from types import SimpleNamespace
from typing import Any

import matplotlib
import numpy as np
from fontTools import subset
from matplotlib.axis import Axis, XTick, YTick
from matplotlib.backends import _backend_pdf_ps
from matplotlib.font_manager import FontManager, FontProperties, findfont, get_font
from matplotlib.text import Text

from spikeboot.plotting.style import FONT

KNOWN_VERSION = matplotlib.__version_info__[:2] == (3, 11)
_USUAL_LETTERS = "".join(map(chr, range(32, 127))) + "°−×±²µμ…–≥≤→√Δ’σρα⁰¹³⁴⁵⁻"
_UNUSED_TABLES = ("GPOS", "GSUB", "GDEF", "MATH", "kern", "FFTM")
"""A PDF's glyphs are placed already."""
_MOST_LAYOUTS = 20_000
_TICK_PARTS = ("tick1line", "tick2line", "gridline", "label1", "label2")

Method = Callable[..., Any]
_layouts: dict[tuple[Any, ...], Any] = {}
_font_files: dict[tuple[Any, ...], Any] = {}


@contextmanager
def shortcuts() -> Iterator[None]:
    """For one figure, in our style. Inside, its panels may move, but nothing else may change."""
    wrappers: list[tuple[Any, str, Callable[[Method], Method]]] = [
        (Text, "_get_layout", _same_text_same_layout),
        (FontManager, "_find_fonts_by_props", _same_font_same_files),
        (Axis, "draw", _marking_ticks_together),
        (Axis, "_update_ticks", _until_the_panel_moves),
        (Axis, "_get_ticklabel_bboxes", _until_the_panel_moves),
        (Axis, "get_major_ticks", partial(_copying_the_first, "majorTicks")),
        (Axis, "get_minor_ticks", partial(_copying_the_first, "minorTicks")),
        (_backend_pdf_ps, "get_glyphs_subset", _from_one_subset),
    ]
    with ExitStack() as stack:
        for owner, name, wrapper in wrappers if KNOWN_VERSION else ():
            stack.enter_context(_replaced(owner, name, wrapper(getattr(owner, name))))
        yield


@contextmanager
def _replaced(owner: Any, name: str, value: Any) -> Iterator[None]:
    original = getattr(owner, name)
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, original)


def _same_text_same_layout(lay_out: Method) -> Method:
    def remembered(text: Any, renderer: Any) -> Any:
        if text._wrap or text._transform_rotates_text or not hasattr(renderer, "dpi"):
            return lay_out(text, renderer)
        key = (
            *(text._text, text._parse_math, *vars(text._fontproperties).values(), renderer.dpi),
            *(text._horizontalalignment, text._verticalalignment, text._multialignment),
            *(text._rotation, text._rotation_mode, text._linespacing),
        )
        if key not in _layouts:
            if len(_layouts) >= _MOST_LAYOUTS:
                _layouts.clear()
            _layouts[key] = lay_out(text, renderer)
        return _layouts[key]

    return remembered


def _same_font_same_files(find: Method) -> Method:
    def remembered(manager: FontManager, font: Any) -> Any:
        if (key := (*vars(font).values(),)) not in _font_files:
            _font_files[key] = find(manager, font)
        return _font_files[key]

    return remembered


def _marking_ticks_together(draw: Method) -> Method:
    """The first tick's line takes the marks of all that are like it."""

    def drawn(axis: Any, renderer: Any) -> None:
        with ExitStack() as stack:
            ticks = [tick for tick in axis._update_ticks() if type(tick) in (XTick, YTick)]
            for _, alike in groupby(ticks, lambda tick: (tick._major, tick.tick1line._visible)):
                first, *others = lines = [tick.tick1line for tick in alike]
                stack.callback(first.set_data, *first.get_data())
                first.set_data(*np.hstack([line.get_data() for line in lines]))
                for line in others:
                    stack.enter_context(_replaced(line, "_visible", False))
            draw(axis, renderer)

    return drawn


def _until_the_panel_moves(method: Method) -> Method:
    last: dict[Axis, tuple[Any, Any]] = {}

    def remembered(axis: Any, *arguments: Any) -> Any:
        boxes = axis.axes.bbox, axis.axes.viewLim
        state = (*(box.get_points().tobytes() for box in boxes), axis.major.locator, *arguments)
        if axis not in last or last[axis][0] != state:
            last[axis] = state, method(axis, *arguments)
        return last[axis][1]

    return remembered


def _copying_the_first(kind: str, get_ticks: Method) -> Method:
    def ticks(axis: Any, count: int | None = None) -> Any:
        made = getattr(axis, kind)
        first = made[0]
        while type(first) in (XTick, YTick) and len(made) < (count or 0):
            made.append(tick := copy(first))
            for name in _TICK_PARTS:
                setattr(tick, name, copy(getattr(first, name)))
        return get_ticks(axis, count)

    return ticks


def _from_one_subset(_: Method) -> Method:
    """Cutting a font down takes longer than drawing a small figure, so PDFs share the result."""

    def font_with(file: Any, glyphs: Any) -> AbstractContextManager[Any]:
        return nullcontext(_subset(file, _usual_glyphs(file).union(glyphs)))

    return font_with


def prepare_fonts() -> None:
    """Cut them down now, for the processes that this one will fork."""
    for weight in ("normal", "bold") if KNOWN_VERSION else ():
        file = findfont(FontProperties([FONT], weight=weight))
        _subset(file, _usual_glyphs(file))


@cache
def _usual_glyphs(file: Any) -> frozenset[int]:
    font = get_font(file)
    ligatures = "ﬀﬁﬂ"
    return frozenset(font.get_char_index(ord(letter)) for letter in _USUAL_LETTERS + ligatures)


@cache
def _subset(file: Any, glyphs: frozenset[int]) -> SimpleNamespace:
    options = subset.Options(glyph_names=True, recommended_glyphs=True, font_number=file.face_index)
    with subset.load_font(
        file,
        options,
    ) as font:
        for table in filter(font.__contains__, _UNUSED_TABLES):
            del font[table]
        subsetter = subset.Subsetter(options)
        subsetter.populate(gids=glyphs)
        subsetter.subset(font)
        font.save(content := BytesIO(), reorderTables=False)
    saved = SimpleNamespace(save=lambda stream, **_: stream.write(content.getvalue()))
    return SimpleNamespace(font=saved, glyph_index_map=subsetter.glyph_index_map)
