"""Which channels are EMG. `signals` is true of any channel, so it is the offer in case of doubt."""

from collections.abc import Sequence

from spikeboot.ingest.survey.clues import names
from spikeboot.ingest.survey.offers import Evidence, Guess


def by_kind(
    channels: Sequence[str], units: Sequence[str | None] = (), within: str = ""
) -> list[tuple[str, list[str]]]:
    """`within` names what holds them, which tells only if none is named as a muscle."""
    paired = list(zip(channels, units or [None] * len(channels), strict=True))
    muscles = [name for name, unit in paired if names.is_emg(name, unit)] or [
        name for name, unit in paired if names.is_emg(name, unit, within)
    ]
    others = [name for name in channels if name not in muscles]
    return [(kind, own) for kind, own in (("emg", muscles), ("signals", others)) if own]


def kind_of(address: str, within: str = "") -> str:
    """Of a variable whose channels have no names."""
    return "emg" if names.is_emg(address, within=within) else "signals"


def evidence_for(kind: str) -> Evidence:
    return Evidence.NAMES if kind == "emg" else Evidence.VALUES


def doubt(kind: str, channels: Sequence[str], units: Sequence[str | None] = ()) -> Guess:
    """A remark, where nothing says what the channels are."""
    paired = zip(channels, units or [None] * len(channels), strict=True)
    could_be = kind == "signals" and any(names.is_emg(name, unit, "emg") for name, unit in paired)
    return Guess(note="if it is EMG, write `emg` for `signals`" * could_be)
