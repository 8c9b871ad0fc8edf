"""A file whose clock restarts holds several runs, and `variable` chooses one."""

import re
from collections.abc import Sequence

from spikeboot.errors import InputError
from spikeboot.ingest.handover import Notes
from spikeboot.ingest.settings import Source

_CHOICE = re.compile(r"run ?(\d{1,6})(?:\.(.+))?", re.IGNORECASE)


def chosen_run(source: Source, runs: Sequence[str], notes: Notes) -> int:
    """The run's place from 0, among runs that are each described in a few words."""
    choice = _CHOICE.fullmatch(source.variable or "")
    if source.kind not in ("trials", "table") and source.variable and (not choice or choice[2]):
        raise InputError(
            f"{source.path}: here `variable` can only choose a run, such as run1. To choose "
            "units or channels, use `select`."
        )
    if choice and 1 <= int(choice[1]) <= max(1, len(runs)):
        notes.read["run"] = int(choice[1])
        return int(choice[1]) - 1
    if not choice and len(runs) <= 1:
        return 0
    listed = "; ".join(f"run{n} ({words})" for n, words in enumerate(runs[:10], 1))
    if choice:
        raise InputError(f"{source.path}: there is no run {choice[1]}. It holds {listed}.")
    channel = f".{source.variable}" if source.variable else ""
    raise InputError(
        f"{source.path}: its clock restarts, so it holds {len(runs)} runs whose times overlap: "
        f"{listed}. Choose one with `variable: run1{channel}`, on every source that reads it. "
        "To use them all, make a recording of each run."
    )


def within_run(source: Source) -> Source:
    """The source with what `variable` names inside the run."""
    choice = _CHOICE.fullmatch(source.variable or "")
    return source.model_copy(update={"variable": choice[2]}) if choice else source
