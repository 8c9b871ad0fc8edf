"""Whether units at one site share a label more than chance allows (Stark and Abeles 2005, 4.4)."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from math import comb

import numpy as np
from numpy.typing import ArrayLike

from spikeboot.arrays import Floats, Ints
from spikeboot.errors import InputError
from spikeboot.methods.shared.estimates import Estimate, raised
from spikeboot.methods.shared.shuffles import shuffle_test
from spikeboot.methods.shared.trial_counts import codes_by_appearance
from spikeboot.resampling.budget import Resamples, bounded_block
from spikeboot.resampling.nulls.arrangements import Orders, Refills
from spikeboot.resampling.pvalues import analytic_p
from spikeboot.resampling.streams import Rng, Streams, as_streams

__all__ = ["ClusteringResult", "clustering"]

MOST_LABELS = 200


@dataclass(frozen=True)
class ClusteringResult:
    n_units: int
    n_sites: int
    log_likelihood: Estimate
    """Against units drawn at random."""
    log_likelihood_nested: Estimate
    """Against whole electrodes permuted between sites."""
    pairwise_within: Estimate
    pairwise_overall: Estimate
    pairwise_difference: Estimate
    """The share of pairs that differ within sites, minus the share among all pairs."""
    log_likelihood_redrawn: Estimate = field(default_factory=Estimate)
    """Against whole electrodes drawn with replacement, as in the paper."""


def clustering(
    labels: ArrayLike,
    sites: ArrayLike,
    electrodes: ArrayLike | None = None,
    *,
    strata: ArrayLike | None = None,
    n_resamples: Resamples = "auto",
    rng: Rng = None,
) -> ClusteringResult:
    """Arguments have an entry a unit. Units whose label, site or stratum is missing are left out.

    Ids are nested: electrode 1 of one site is not electrode 1 of another. A unit without an
    electrode has its own. With `strata`, such as areas, chance is judged within each.
    """
    areas, site, electrode, label = _nested_codes(labels, sites, electrodes, strata)
    n_units, n_sites = len(label), len(np.unique(site))
    faults = raised(
        no_labels=n_units == 0,
        too_few_sites=n_sites < 2,
        one_label=len(np.unique(label)) < 2,
        no_neighbours=n_sites == n_units,
    )
    if faults:
        return ClusteringResult(n_units, n_sites, *[Estimate(status=faults[0])] * 6)
    units, streams = _Units(areas, site, label), as_streams(rng)
    plain = units.test(np.arange(n_units), n_resamples, streams.child("units"))
    nested = units.test(electrode, n_resamples, streams.child("permuted"), permute=True)
    redrawn = plain
    if electrode.max() < n_units - 1:
        redrawn = units.test(electrode, n_resamples, streams.child("electrodes"))
    flags = raised(
        no_electrodes=electrodes is None or codes_by_appearance(electrodes).max() < 0,
        one_electrode=electrode.max() + 1 == n_sites,
    )
    nested, redrawn = (replace(test, flags=flags) for test in (nested, redrawn))
    return ClusteringResult(n_units, n_sites, plain, nested, *units.pairwise(), redrawn)


def _nested_codes(
    labels: ArrayLike, sites: ArrayLike, electrodes: ArrayLike | None, strata: ArrayLike | None
) -> list[Ints]:
    """Codes of area, site, electrode and label, with units sorted by the first three."""
    label = codes_by_appearance(labels)
    site = codes_by_appearance(sites)
    electrode = np.full(len(label), -1) if electrodes is None else codes_by_appearance(electrodes)
    area = np.zeros_like(label) if strata is None else codes_by_appearance(strata)
    if not len(label) == len(site) == len(electrode) == len(area):
        raise InputError("labels, sites, electrodes and strata must each have one entry a unit.")
    if label.max(initial=0) >= MOST_LABELS:
        raise InputError(
            f"label: there are {label.max() + 1:,} different ones, and at most {MOST_LABELS} can "
            "be analysed. Group continuous values into classes."
        )
    electrode = np.where(electrode < 0, len(label) + np.arange(len(label)), electrode)
    rows = np.column_stack([area, site, electrode, label])[(area >= 0) & (site >= 0) & (label >= 0)]
    rows = rows[np.lexsort(rows.T[::-1])]
    places = [np.unique(rows[:, :depth], axis=0, return_inverse=True)[1] for depth in (1, 2, 3)]
    return [*places, rows[:, 3]]


def _firsts(sorted_codes: Ints) -> Ints:
    return np.flatnonzero(np.diff(sorted_codes, prepend=-1))


@dataclass(frozen=True)
class _Units:
    areas: Ints
    sites: Ints
    labels: Ints

    def _counts(self, groups: Ints) -> Ints:
        """(groups, labels)."""
        indicators = np.eye(self.labels.max() + 1, dtype=np.int32)[self.labels]
        return np.add.reduceat(indicators, _firsts(groups))

    @cached_property
    def _log_tails(self) -> Floats:
        """log P(X >= m) for each label, with a row for each site and m from 0 to its size."""
        from scipy.special import gammaln, xlog1py, xlogy

        totals = self._counts(self.areas)
        shares = totals / totals.sum(axis=1, keepdims=True)
        tables = []
        for size, area in zip(
            np.bincount(self.sites), self.areas[_firsts(self.sites)], strict=True
        ):
            m, p = np.arange(size + 1)[:, None], shares[area]
            ways = gammaln(size + 1) - gammaln(m + 1) - gammaln(size - m + 1)
            terms = ways + xlogy(m, p) + xlog1py(size - m, -p)
            tables.append(np.logaddexp.accumulate(terms[::-1])[::-1])
        return np.concatenate(tables)

    def log_likelihood(self, counts: Ints) -> Floats:
        """Equations 6 and 7 for (..., sites, labels). Each label gives an upper tail."""
        rows = _firsts(self.sites) + np.arange(counts.shape[-2])
        tails = self._log_tails[rows[:, None] + counts, np.arange(counts.shape[-1])]
        return tails.min(axis=-1).mean(axis=-1)

    def test(
        self, groups: Ints, n_resamples: Resamples, streams: Streams, *, permute: bool = False
    ) -> Estimate:
        """Refill each group's place with a group of the same size and area.

        Drawing with replacement also varies the labels' totals, which costs power.
        """
        firsts, contents = _firsts(groups), self._counts(groups)
        kinds = self.areas[firsts] * (len(groups) + 1) + contents.sum(axis=1)
        site_starts = _firsts(self.sites[firsts])

        def statistic(chosen: Ints, items: Ints) -> Floats:
            counts = np.add.reduceat(contents[chosen], site_starts, axis=1)
            return self.log_likelihood(counts)[None, None]

        return shuffle_test(
            statistic,
            (Orders if permute else Refills)(np.unique(kinds, return_inverse=True)[1]),
            np.arange(len(kinds)),
            scale=np.ones((1, 1)),
            alternative="less",
            null_model="shuffle_electrodes" if permute else "redraw",
            block_size=bounded_block(contents.size),
            n_resamples=n_resamples,
            streams=streams,
        )[0][0]

    def pairwise(self) -> tuple[Estimate, Estimate, Estimate]:
        """The paper's direct method: Mann-Whitney on 0/1 differences, from their counts alone."""
        (differ1, n1), (differ2, n2) = (_pairs(self._counts(g)) for g in (self.sites, self.areas))
        n, differ, gap = n1 + n2, differ1 + differ2, differ1 / n1 - differ2 / n2
        sd = (n1 * n2 * differ * (n - differ) / (4 * (n - 1))) ** 0.5
        z = max(abs(gap) * n1 * n2 / 2 - 0.5, 0) / sd if sd else 0.0
        p = float(analytic_p(z, "two-sided"))
        return (
            Estimate(differ1 / n1),
            Estimate(differ2 / n2),
            Estimate(gap, p=p, null_model="parametric"),
        )


def _pairs(counts: Ints) -> tuple[int, int]:
    """How many pairs inside the groups differ, and how many there are."""
    pairs = sum(comb(size, 2) for size in counts.sum(axis=1).tolist())
    return pairs - sum(comb(count, 2) for count in counts.ravel().tolist()), pairs
