"""Spares Matplotlib the work that it repeats for every label and tick. No pixel changes.

These replace what Matplotlib doesn't promise to keep, so another version of it goes the long way.
"""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import partial
from typing import Any

from matplotlib.axis import Axis
from matplotlib.backends import _backend_pdf_ps
from matplotlib.font_manager import FontManager
from matplotlib.offsetbox import HPacker, VPacker
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.transforms import BboxBase

from spikeboot.plotting.saving import boxes, fonts, ticks
from spikeboot.plotting.saving.patching import KNOWN_VERSION, Method, replaced

Wrappers = list[tuple[Any, str, Callable[[Method], Method]]]

_BUILDING: Wrappers = [
    (Axis, "set_tick_params", ticks.sparing_ticks_not_yet_made),
    (Axis, "set_clip_path", ticks.sparing_ticks_not_yet_made),
    (Axis, "_get_tick", ticks.clipped_when_made),
    (Axis, "get_major_ticks", partial(ticks.copying_the_first, "majorTicks")),
    (Axis, "get_minor_ticks", partial(ticks.copying_the_first, "minorTicks")),
]
_SAVING: Wrappers = [
    (Text, "_get_layout", boxes.same_text_same_layout),
    (Text, "get_window_extent", boxes.placed_directly),
    (HPacker, "_get_bbox_and_child_offsets", boxes.measured_once),
    (VPacker, "_get_bbox_and_child_offsets", boxes.measured_once),
    (BboxBase, "union", boxes.all_corners_at_once),
    (Path, "get_extents", boxes.straight_lines_by_their_ends),
    (Axis, "draw", ticks.marking_ticks_together),
    (Axis, "_update_ticks", ticks.until_their_room_changes),
    (Axis, "_get_ticklabel_bboxes", ticks.until_the_panel_moves),
    (FontManager, "_find_fonts_by_props", fonts.same_font_same_files),
    (_backend_pdf_ps, "get_glyphs_subset", fonts.from_one_subset),
]


def while_building() -> AbstractContextManager[None]:
    """For figures that are made and saved inside, in one style."""
    return _wrapped(_BUILDING)


def while_saving() -> AbstractContextManager[None]:
    """For one figure, in our style. Inside, its panels may move, but nothing else may change."""
    return _wrapped(_SAVING)


@contextmanager
def _wrapped(wrappers: Wrappers) -> Iterator[None]:
    with ExitStack() as stack:
        for owner, name, wrapper in wrappers if KNOWN_VERSION else ():
            stack.enter_context(replaced(owner, name, wrapper(getattr(owner, name))))
        yield
