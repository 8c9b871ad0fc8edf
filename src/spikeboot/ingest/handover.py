"""What readers hand to ingestion, besides batches of rows."""

import errno
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import ArrayLike

from spikeboot.arrays import Floats
from spikeboot.errors import InputError, suggest
from spikeboot.ingest.limits import MOST_SAMPLES, MOST_VALUES, VALUES_PER_CHUNK, require_size
from spikeboot.ingest.settings import EmgSource, Source, TimedSource
from spikeboot.recording.observed import Intervals

_FAULTS_OF_THE_MACHINE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS, errno.ENOMEM)


@dataclass(frozen=True)
class Unobserved:
    times: Intervals
    reason: str
    name: str | None
    everywhere: bool
    shifted: bool


@dataclass
class Notes:
    """What ingestion read, assumed and dropped for one source. It goes into ingest.json."""

    read: dict[str, Any] = field(default_factory=dict)
    assumed: list[str] = field(default_factory=list)
    dropped: dict[str, int] = field(default_factory=dict)
    cautions: list[str] = field(default_factory=list)
    gaps: list[Unobserved] = field(default_factory=list)

    def unobserved(
        self,
        pairs: ArrayLike,
        reason: str,
        name: str | None = None,
        *,
        everywhere: bool = False,
        shifted: bool = False,
    ) -> None:
        """(start, stop) pairs in which this source, or its unit or channel `name`, wasn't recorded.

        They hold for all sources if `everywhere`. `shift` is added unless they are `shifted`.
        """
        if len(times := Intervals.of(pairs)):
            self.gaps.append(Unobserved(times, reason, name, everywhere, shifted))

    def observed_only(
        self, pairs: ArrayLike, reason: str, name: str | None = None, *, shifted: bool = False
    ) -> None:
        self.unobserved((~Intervals.of(pairs)).pairs, reason, name, shifted=shifted)

    def stored(self) -> dict[str, Any]:
        """The gaps have a table of their own."""
        return {key: value for key, value in vars(self).items() if key != "gaps"}

    def assume(self, sentence: str) -> None:
        if sentence not in self.assumed:
            self.assumed.append(sentence)

    def drop(self, reason: str, count: Any) -> None:
        if count:
            self.dropped[reason] = self.dropped.get(reason, 0) + int(count)


@dataclass(frozen=True)
class RawSignal:
    """Chunks are samples x channels in physical units, in time order.

    Each comes with its start in seconds or, when `rate` is None, with the time of every sample.
    """

    channels: list[str]
    rate: float | None
    units: Sequence[str | None]
    chunks: Iterable[tuple[Any, Floats]]
    nominal_rate: float | None = None
    """What the file says that its time stamps should give."""


@dataclass(frozen=True)
class Channel:
    """A signal that a file offers. Those with the same `clock` are sampled together."""

    name: str
    rate: float
    unit: str | None
    clock: Any = None


def pick(source: Source, available: list[str], wanted: list[str] | None) -> list[str]:
    """The names among `available` that a `select` option asks for."""
    known = set(available)
    for name in wanted or ():
        if name not in known:
            raise InputError(f"{source.path}: holds no '{name}'. {suggest(name, available)}")
    return wanted or available


def choose_channels(source: EmgSource, offered: Sequence[Channel]) -> tuple[list[int], list[str]]:
    """The positions and final names of the channels that `select` and `channels` ask for."""
    if not offered:
        raise InputError(f"{source.path}: holds no continuous signal.")
    available = [channel.name for channel in offered]
    wanted = [
        available[int(name) - 1]
        if name not in available and name.isdecimal() and 0 < int(name) <= len(available)
        else name
        for name in source.select or source.channels or ()
    ]
    positions = [available.index(name) for name in pick(source, available, wanted)]
    if len({(offered[i].rate, offered[i].clock) for i in positions}) > 1:
        found = ", ".join(f"'{offered[i].name}' ({offered[i].rate:g} Hz)" for i in positions[:40])
        raise InputError(
            f"{source.path}: these channels aren't sampled together: {found}. "
            "List the EMG channels in `channels`."
        )
    names = source.channels if source.select and source.channels else None
    if names and len(names) != len(positions):
        raise InputError(f"{source.path}: give `channels` one name for each in `select`.")
    return positions, names or [available[i] for i in positions]


def distinct(names: Sequence[str], spares: Sequence[Any]) -> list[str]:
    """Names, with a spare id in the place of an empty one and after a repeated one."""
    return [
        name if name and names.count(name) == 1 else f"{name} {spare}".strip()
        for name, spare in zip(names, spares, strict=True)
    ]


def require_seconds(source: TimedSource) -> None:
    if source.time_unit not in (None, "s"):
        raise InputError(f"{source.path}: the format states its time unit, so remove `time_unit`.")


def require_readable(source: Source, shape: tuple[int, ...]) -> None:
    """Samples are streamed, so there may be far more of them than of rows that are kept."""
    trains = getattr(source, "layout", None) == "trains" or "time" in source.axis_names
    require_size(
        source.path, shape, MOST_SAMPLES if trains or source.kind == "emg" else MOST_VALUES
    )


def spans(length: int, width: int) -> Iterator[tuple[int, int]]:
    """The first and end row of each chunk of an array that is `width` wide."""
    step = max(1, VALUES_PER_CHUNK // max(1, width))
    return ((first, min(length, first + step)) for first in range(0, length, step))


@contextmanager
def reading(path: object) -> Iterator[None]:
    """Libraries fail on a damaged file with errors of every kind; say which file it was.

    A lack of room or of memory is no fault of the file's, and passes through.
    """
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.errno in _FAULTS_OF_THE_MACHINE:
            raise
        raise InputError(
            f"{path}: cannot be read ({type(error).__name__}: {str(error)[:200]}). "
            "Check that the file is complete and that `format` fits it."
        ) from error
