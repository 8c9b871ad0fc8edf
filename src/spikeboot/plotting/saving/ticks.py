"""An axis's ticks, made by copying, placed once for each layout, and marked together."""

from collections.abc import Callable
from contextlib import ExitStack
from copy import copy
from itertools import groupby
from typing import Any

import numpy as np
from matplotlib.axis import Axis, XAxis, XTick, YAxis, YTick
from matplotlib.ticker import NullLocator

from spikeboot.plotting.saving.patching import Method, replaced

_KINDS = ("majorTicks", "minorTicks")
_TICK_PARTS = ("tick1line", "tick2line", "gridline", "label1", "label2")


def marking_ticks_together(draw: Method) -> Method:
    """The last tick's line takes the marks of all that are like it."""

    def drawn(axis: Any, renderer: Any) -> None:
        with ExitStack() as stack:
            ticks = [tick for tick in axis._update_ticks() if type(tick) in (XTick, YTick)]
            for _, alike in groupby(ticks, lambda tick: (tick._major, tick.tick1line._visible)):
                *others, last = lines = [tick.tick1line for tick in alike]
                stack.callback(last.set_data, *last.get_data())
                last.set_data(*np.hstack([line.get_data() for line in lines]))
                for line in others:
                    stack.enter_context(replaced(line, "_visible", False))
            draw(axis, renderer)

    return drawn


def until_the_panel_moves(method: Method) -> Method:
    return _until_changed(method, lambda axis: axis.axes.bbox.get_points().tobytes())


def until_their_room_changes(update: Method) -> Method:
    """A panel that moves a little keeps its ticks."""

    def room(axis: Any) -> object:
        is_plain = type(axis) in (XAxis, YAxis)
        if is_plain and isinstance(axis.minor.locator, NullLocator):
            vars(axis).setdefault("minorTicks", [])  # or a spine would have one made, to measure it
        return axis.get_tick_space() if is_plain else axis.axes.bbox.get_points().tobytes()

    return until_the_panel_moves(_until_changed(update, room))


def _until_changed(method: Method, place: Callable[[Any], object]) -> Method:
    last: dict[Axis, tuple[Any, Any]] = {}

    def remembered(axis: Any, *arguments: Any) -> Any:
        # Asking for the limits brings them up to date, which is slow, and needed only once.
        limits = axis.axes._viewLim if axis in last else axis.axes.viewLim
        state = place(axis), limits.get_points().tobytes(), axis.major.locator, *arguments
        if axis not in last or last[axis][0] != state:
            last[axis] = state, method(axis, *arguments)
        return last[axis][1]

    return remembered


def copying_the_first(kind: str, get_ticks: Method) -> Method:
    def ticks(axis: Any, count: int | None = None) -> Any:
        made = getattr(axis, kind)
        while made and type(first := made[0]) in (XTick, YTick) and len(made) < (count or 0):
            made.append(tick := copy(first))
            for name in _TICK_PARTS:
                setattr(tick, name, copy(getattr(first, name)))
            for label in (tick.label1, tick.label2):
                label._fontproperties = copy(label._fontproperties)
        return get_ticks(axis, count)

    return ticks


def sparing_ticks_not_yet_made(method: Method) -> Method:
    """An axis makes a first tick of each kind just to restyle it, though it keeps the style too."""

    def spared(axis: Any, *arguments: Any, **options: Any) -> Any:
        is_plain = type(axis) in (XAxis, YAxis) and not options.get("reset")
        unmade = [kind for kind in _KINDS if is_plain and kind not in vars(axis)]
        vars(axis).update({kind: [] for kind in unmade})
        try:
            return method(axis, *arguments, **options)
        finally:
            for kind in unmade:
                del vars(axis)[kind]

    return spared


def clipped_when_made(get_tick: Method) -> Method:
    def made(axis: Any, major: bool) -> Any:
        tick = get_tick(axis, major)
        tick.gridline.set_clip_box(axis.get_clip_box())
        return tick

    return made
