"""A line of text, shaped once for all figures, which share most of their words."""

from functools import lru_cache
from math import cos, radians, sin
from typing import Any

import numpy as np
from matplotlib.font_manager import FontProperties, fontManager, get_font
from matplotlib.ft2font import LoadFlags, RenderMode

POINTS_AN_INCH = 72
_STEPS_A_PIXEL, _ONE = 64, 0x10000
"""FreeType's fixed-point numbers, for places and for matrices."""


@lru_cache(maxsize=2000)
def shaped(text: str, font: FontProperties) -> list[Any]:
    """Its glyphs, each with its font and its place in points."""
    face: Any = get_font(fontManager._find_fonts_by_props(font))
    face.set_size(font.get_size_in_points(), POINTS_AN_INCH)
    return face._layout(text, LoadFlags.NO_HINTING)


@lru_cache(maxsize=2000)
def inked(text: str, font: FontProperties, angle: float, dpi: float) -> tuple[int, int, np.ndarray]:
    """How much of each pixel it covers, and first their left and bottom from where it starts."""
    along, up = cos(radians(angle)), sin(radians(angle))
    turn = [[round(_ONE * along), round(-_ONE * up)], [round(_ONE * up), round(_ONE * along)]]
    steps, marks, face = _STEPS_A_PIXEL * dpi / POINTS_AN_INCH, [], None
    for one in shaped(text, font):
        if one.ft_object is not face:
            face = one.ft_object
            face.set_size(font.get_size_in_points(), dpi)
        x, y = one.x * along - one.y * up, one.x * up + one.y * along
        one.ft_object._set_transform(turn, [round(steps * x), round(steps * y)])
        mark = one.ft_object._render_glyph(one.glyph_index, LoadFlags.NO_HINTING, RenderMode.NORMAL)
        marks.append((mark.left, mark.top, mark.buffer))
    if not (marks := [mark for mark in marks if mark[2].size]):
        return 0, 0, np.zeros((1, 1), np.uint8)
    left, right = min(x for x, _, _ in marks), max(x + ink.shape[1] for x, _, ink in marks)
    bottom, top = min(y - len(ink) for _, y, ink in marks), max(y for _, y, _ in marks)
    picture = np.zeros((top - bottom, right - left), np.uint8)
    for x, y, ink in marks:
        under = picture[top - y : top - y + len(ink), x - left : x - left + ink.shape[1]]
        np.maximum(under, ink, out=under)
    return left, bottom, picture
