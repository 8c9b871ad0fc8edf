"""An axis's ticks, made by copying, placed once for each layout, and marked together."""

from contextlib import ExitStack
from copy import copy
from itertools import groupby
from typing import Any

import numpy as np
from matplotlib.axis import Axis, XAxis, XTick, YAxis, YTick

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
    last: dict[Axis, tuple[Any, Any]] = {}

    def remembered(axis: Any, *arguments: Any) -> Any:
        boxes = axis.axes.bbox, axis.axes.viewLim
        state = (*(box.get_points().tobytes() for box in boxes), axis.major.locator, *arguments)
        if axis not in last or last[axis][0] != state:
            last[axis] = state, method(axis, *arguments)
        return last[axis][1]

    return remembered


def copying_the_first(kind: str, get_ticks: Method) -> Method:
    def ticks(axis: Any, count: int | None = None) -> Any:
        made = getattr(axis, kind)
        first = made[0]
        while type(first) in (XTick, YTick) and len(made) < (count or 0):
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
