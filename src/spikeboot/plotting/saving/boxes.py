"""The boxes around texts and lines, which the layout asks for again and again."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from matplotlib.path import Path
from matplotlib.transforms import Bbox

from spikeboot.plotting.saving.patching import Method

_MOST_LAYOUTS = 20_000
_layouts: dict[tuple[Any, ...], Any] = {}


def same_text_same_layout(lay_out: Method) -> Method:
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


def placed_directly(get_extent: Method) -> Method:
    def extent(text: Any, renderer: Any = None, dpi: float | None = None) -> Bbox:
        if dpi is not None or renderer is None or not (text._visible and text._text):
            return get_extent(text, renderer, dpi)
        text._renderer = renderer
        place = text.get_transform().transform(text.get_unitless_position())
        return Bbox(text._get_layout(renderer)[0].get_points() + place)

    return extent


def measured_once(measure: Method) -> Method:
    """For the parts of a legend, whose sizes don't depend on where it is."""
    at_width = cache(lambda box, renderer, _: measure(box, renderer))
    return lambda box, renderer: at_width(box, renderer, box.width)


def all_corners_at_once(union: Method) -> Any:
    def united(boxes: Sequence[Bbox]) -> Bbox:
        if not len(boxes):
            return union(boxes)
        return _around(np.concatenate([box.get_points() for box in boxes]))

    return staticmethod(united)


def straight_lines_by_their_ends(get_extents: Method) -> Method:
    of_curves: dict[bytes, Bbox] = {}

    def extents(path: Any, transform: Any = None, **options: Any) -> Bbox:
        moved = path if transform is None else transform.transform_path(path)
        if moved.codes is None or not len(moved):
            return get_extents(moved, **options)
        if {Path.MOVETO, Path.LINETO}.issuperset(moved.codes.tolist()):
            return _around(moved.vertices)
        if (key := moved.vertices.tobytes() + moved.codes.tobytes()) not in of_curves:
            of_curves[key] = get_extents(moved, **options)
        return of_curves[key].frozen()

    return extents


def _around(points: np.ndarray) -> Bbox:
    return Bbox([points.min(axis=0), points.max(axis=0)])
