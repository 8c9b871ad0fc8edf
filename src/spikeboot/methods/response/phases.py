"""A response's parts: pieces of steady rate, joined into phases above or below the rest."""

from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np

from spikeboot.arrays import Floats, Ints
from spikeboot.methods.response.aligned import Aligned
from spikeboot.methods.response.scan import Stretches, deviance

_SPLIT = 16.0
"""The deviance, beyond a stretch's allowance for being searched for, at which it is cut out."""
_DISTINCT = 7.0
"""The deviance at which two given pieces differ."""
_NEARER = 4.0
"""The deviance by which the time before the event must favour one piece as the rest."""


@dataclass(frozen=True)
class Phase:
    sign: int
    cuts: list[int]
    """The edges of its pieces, in bins."""
    since: int
    """Where the piece before it starts."""
    until: int
    """Where the piece after it stops."""
    evidence: float

    @property
    def start(self) -> int:
        return self.cuts[0]

    @property
    def stop(self) -> int:
        return self.cuts[-1]


class Pieces:
    """Circular binary segmentation of the PSTH (Olshen et al. 2004), for a unit that responds."""

    def __init__(self, aligned: Aligned) -> None:
        self._before, self._dispersion = aligned.rotations.before, aligned.dispersion
        first, n = aligned.first, aligned.n_bins
        self._first, self._spans = first, Stretches.of(first, n, aligned.step)
        self.steady_since = 0
        """Where the baseline last changes, as when it holds the response to an earlier event."""
        if first > 1:
            spans = Stretches.of(0, first, aligned.step)
            cuts = self._merged([0, *self._split(spans, 0, first), first], least=2)
            self.steady_since = min(cuts[-2], first * 9 // 10)
        start = self.steady_since
        self.cuts = self._merged([start, *self._split(self._spans, start, n, forced=True), n], 3)

    def phases(self) -> list[Phase]:
        """The first piece is the rest. There is one phase at least."""
        starts, stops = np.array(self.cuts[1:-1]), np.array(self.cuts[2:])
        rest = self.cuts[0], self.cuts[1]
        evidence, signs = self._contrast(*rest, starts, stops)
        signs = signs * (evidence >= min(_DISTINCT, evidence.max()))
        found = []
        for sign, run in groupby(range(len(signs)), signs.__getitem__):
            own = list(run)
            cuts, after = self.cuts[own[0] + 1 : own[-1] + 3], self.cuts[: own[-1] + 4][-1]
            if sign:
                strength = max(self._differ(*rest, cuts[0], cuts[-1]), evidence[own].max())
                found.append(Phase(int(sign), cuts, self.cuts[own[0]], after, float(strength)))
        return found

    def rest_in_doubt(self, phases: list[Phase], event: int) -> bool:
        """Whether the first piece could be a response that began at once, and a later one the rest.

        The bins before `event` settle it, if they are enough. Otherwise the rate must clearly come
        back to where it began, and a suppression must neither come first nor outlast the rest: it
        could be the rest between responses to a stimulus's start and end.
        """
        cuts, last = self.cuts, phases[-1]
        if cuts[1] <= event:
            return False
        resting = cuts[-1] - max(event, cuts[0]) - sum(one.stop - one.start for one in phases)
        rivals = [
            (one.start, one.stop)
            for one in phases
            if one.sign < 0 and (one is phases[0] or one.stop - one.start > resting)
        ]
        if (
            last.stop == cuts[-1]
            or self._differ(last.start, last.stop, last.stop, cuts[-1]) < _SPLIT
        ):
            rivals.append((last.cuts[-2], last.stop))

        def settles(since: int) -> bool:
            own = self._differ(since, event, event, cuts[1])
            return all(self._differ(since, event, *rival) >= own + _NEARER for rival in rivals)

        # After an unsteady baseline the last steady stretch is short, and the whole may say more.
        return bool(rivals) and not any(settles(since) for since in {0, cuts[0]} if since < event)

    def _differ(self, low: int, high: int, start: int, stop: int) -> float:
        return float(self._contrast(low, high, np.array(start), np.array(stop))[0])

    def rivals(self, phase: Phase, within: float) -> tuple[Ints, Ints]:
        """Starts and stops of stretches that explain the spikes nearly as well as a lone phase."""
        starts, stops = np.r_[self._spans.starts, phase.start], np.r_[self._spans.stops, phase.stop]
        scores, signs = self._scores(starts, stops, self.cuts[0], self.cuts[-1])
        near = (scores >= scores[-1] - within) & (signs == signs[-1])
        return starts[near], stops[near]

    def _scores(self, starts: Ints, stops: Ints, low: int, high: int) -> tuple[Floats, Floats]:
        total, widths = self._before[high] - self._before[low], stops - starts
        counts, shares = self._before[stops] - self._before[starts], widths / (high - low)
        shorter = np.maximum(np.minimum(widths, high - low - widths), 1)
        scores = deviance(counts, total, shares) / self._dispersion[shorter]
        scores += 2 * np.log(np.minimum(4 * widths / (high - low), 1))
        return np.where(shares < 1, scores, -np.inf), np.sign(counts - total * shares)

    def _split(self, spans: Stretches, low: int, high: int, *, forced: bool = False) -> list[int]:
        inside = (spans.starts >= low) & (spans.stops <= high)
        starts, stops = spans.starts[inside], spans.stops[inside]
        if not len(starts) or high - low < 2:
            return []
        scores = self._scores(starts, stops, low, high)[0]
        if scores.max() < _SPLIT - 4 and not forced:
            return []
        start, stop = int(starts[scores.argmax()]), int(stops[scores.argmax()])
        for _ in range(2):
            starts = np.arange(max(low, spans.starts[0]), stop)
            start = int(starts[self._scores(starts, np.array(stop), low, high)[0].argmax()])
            stops = np.arange(start + 1, high + 1)
            scores = self._scores(np.array(start), stops, low, high)[0]
            stop = int(stops[scores.argmax()])
        if scores.max() < _SPLIT and not forced:
            return []
        edges = sorted({low, start, stop, high})
        inner = (cut for part in pairwise(edges) for cut in self._split(spans, *part))
        return sorted([*edges[1:-1], *inner])

    def _merged(self, cuts: list[int], least: int) -> list[int]:
        """Without the cuts between pieces that don't differ, down to `least` edges."""
        while len(cuts) > least:
            edges = np.array(cuts)
            evidence = self._contrast(edges[:-2], edges[1:-1], edges[1:-1], edges[2:])[0]
            if evidence.min() >= _DISTINCT:
                break
            del cuts[int(evidence.argmin()) + 1]
        return cuts

    def _contrast(
        self, low: int | Ints, high: int | Ints, starts: Ints, stops: Ints
    ) -> tuple[Floats, Ints]:
        """The evidence that spans differ from [low, high), and on which side."""
        counts, widths = self._before[stops] - self._before[starts], stops - starts
        total = counts + self._before[high] - self._before[low]
        shares, shorter = widths / (widths + high - low), np.minimum(widths, high - low)
        evidence = deviance(counts, total, shares) / self._dispersion[shorter]
        return evidence, np.where(counts >= total * shares, 1, -1)
