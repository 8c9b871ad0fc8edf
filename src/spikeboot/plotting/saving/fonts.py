"""The files of fonts, found once, and cut down once for all the PDFs."""

from contextlib import AbstractContextManager, nullcontext
from functools import cache, partial
from io import BytesIO
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import fontTools
from matplotlib.font_manager import FontManager, FontProperties, findfont, get_font

from spikeboot.files import sha256
from spikeboot.plotting.saving.patching import KNOWN_VERSION, Method
from spikeboot.plotting.style import FONT
from spikeboot.remembered import remembered

_USUAL_LETTERS = "".join(map(chr, range(32, 127))) + "°−×±²µμ…–≥≤→√Δ’σρα⁰¹³⁴⁵⁻"
_UNUSED_TABLES = ("GPOS", "GSUB", "GDEF", "MATH", "kern", "FFTM")
"""A PDF's glyphs are placed already."""
_font_files: dict[tuple[Any, ...], Any] = {}


def same_font_same_files(find: Method) -> Method:
    def found(manager: FontManager, font: Any) -> Any:
        if (key := (*vars(font).values(),)) not in _font_files:
            _font_files[key] = find(manager, font)
        return _font_files[key]

    return found


def from_one_subset(_: Method) -> Method:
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
    ligatures = "ﬀﬁﬂﬃﬄ"
    return frozenset(font.get_char_index(ord(letter)) for letter in _USUAL_LETTERS + ligatures)


@cache
def _subset(file: Any, glyphs: frozenset[int]) -> SimpleNamespace:
    cut = partial(_cut_down, file, glyphs)
    if glyphs == _usual_glyphs(file):
        inputs = sha256(Path(file)), file.face_index, sorted(glyphs), fontTools.version
        content = remembered(f"{Path(file).stem}-{file.face_index}", inputs, cut)
    else:
        content = cut()
    saved = SimpleNamespace(save=lambda stream, **_: stream.write(content))
    return SimpleNamespace(font=saved, glyph_index_map={glyph: glyph for glyph in glyphs})


def _cut_down(file: Any, glyphs: frozenset[int]) -> bytes:
    from fontTools import subset

    options = subset.Options(retain_gids=True, recommended_glyphs=True, font_number=file.face_index)
    with subset.load_font(file, options) as font:
        for table in filter(font.__contains__, _UNUSED_TABLES):
            del font[table]
        subsetter = subset.Subsetter(options)
        subsetter.populate(gids=glyphs)
        subsetter.subset(font)
        font.save(content := BytesIO(), reorderTables=False)
    return content.getvalue()
