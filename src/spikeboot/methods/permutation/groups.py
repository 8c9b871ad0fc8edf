"""The analysis of variance of several groups, with its F tested by dealing out their labels."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from spikeboot.arrays import Bools, Floats, Ints
from spikeboot.errors import InputError
from spikeboot.methods.permutation.pieces import pieces_of
from spikeboot.methods.shared.estimates import raised
from spikeboot.methods.statistics.counts import ROUNDING
from spikeboot.methods.statistics.samples import Samples, columns
from spikeboot.methods.statistics.significance import Rearranging
from spikeboot.resampling.nulls.arrangements import Labellings, capped_product, cells, mixed_digits
from spikeboot.resampling.nulls.dependence import centred
from spikeboot.resampling.structured import crossed

_COLLINEAR = 1e-9
_UNBALANCED = 1.15
_NEAR_SIGNIFICANT, _BEYOND_DOUBT = 0.11, 6e-5


class _Dealt:
    """Distinct ways to deal out labels within strata. A row holds each piece's label."""

    def __init__(self, labels: Ints, strata: Ints) -> None:
        order, edges = cells(strata)
        self._restore = np.argsort(order)
        self._each = [Labellings(own) for own in np.split(labels[order], edges[1:-1])]
        self.count = capped_product(one.count for one in self._each)

    def random(self, rng: np.random.Generator, size: int) -> Ints:
        return np.hstack([one.random(rng, size) for one in self._each])[:, self._restore]

    def every(self, batch: int) -> Iterator[Ints]:
        tables = [np.vstack(list(one.every(batch))) for one in self._each]
        for digits in mixed_digits([len(table) for table in tables], batch):
            rows = [table[digit] for table, digit in zip(tables, digits, strict=True)]
            yield np.hstack(rows)[:, self._restore]


class _Anova:
    """Of columns that are present in the same `rows`. Each stratum has a level of its own."""

    def __init__(self, values: Floats, strata: Ints, rows: Bools, n_groups: int) -> None:
        self._rows, self._groups = slice(None) if rows.all() else rows, np.arange(n_groups)
        self._strata = np.unique(strata[rows], return_inverse=True)[1]
        self._sizes, self._values = np.bincount(self._strata), centred(values[rows], self._strata)
        self._total = np.sum(self._values**2, axis=0)
        self._total[self._total <= ROUNDING**2 * np.sum(values[rows] ** 2, axis=0)] = np.nan

    def _members(self, labels: Ints) -> Floats:
        """(groups, resamples, observations)."""
        return (labels[:, self._rows] == self._groups[:, None, None]).astype(float)

    def _effects(self, labels: Ints) -> tuple[Floats, Ints]:
        """(groups, resamples, columns), whose squares add up to the groups' sum; and their rank."""
        members, (size, k) = self._members(labels), (len(labels), len(self._groups))
        sums = members @ self._values
        if len(self._sizes) == 1:
            counts = members.sum(axis=2, keepdims=True)
            return sums / np.sqrt(np.maximum(counts, 1)), np.count_nonzero(counts, axis=0) - 1
        cell = (np.arange(size)[:, None] * len(self._sizes) + self._strata) * k
        places = (cell + labels[:, self._rows]).ravel()
        counts = np.bincount(places, minlength=size * len(self._sizes) * k).reshape(size, -1, k)
        if np.all(counts == counts[0]):  # as they are when labels stay in their strata
            counts = counts[:1]
        shared = counts.swapaxes(1, 2) @ (counts / self._sizes[:, None])
        sizes, vectors = np.linalg.eigh(counts.sum(axis=1)[..., None] * np.eye(k) - shared)
        kept = sizes > _COLLINEAR * len(self._strata)
        roots = vectors / np.sqrt(np.where(kept, sizes, np.inf))[:, None]
        return (roots.swapaxes(1, 2) @ sums.swapaxes(0, 1)).swapaxes(0, 1), kept.sum(1)[:, None]

    @np.errstate(invalid="ignore", divide="ignore")
    def contrasts(self, labels: Ints) -> Floats:
        """Those effects, scaled so that their squares add up to F."""
        effects, rank = self._effects(labels)
        within = self._total - np.sum(effects**2, axis=0)
        df = len(self._strata) - len(self._sizes) - rank
        # Groups without any spread get one large F, and not rounding error or infinity.
        noise = np.maximum(within, 1e-9 * self._total) / np.where(df * rank > 0, df, np.nan)
        return effects / np.sqrt(rank * noise)

    @np.errstate(invalid="ignore", divide="ignore")
    def _moments(self, labels: Ints) -> tuple[Floats, Floats, Floats]:
        members = self._members(labels)
        n = members.sum(axis=2, keepdims=True)
        means = members @ self._values / n
        squares = np.maximum(members @ self._values**2 - n * means**2, 1e-9 * self._total)
        return n, means, squares / np.where(n > 1, n - 1, np.nan)

    def welch(self, labels: Ints) -> Floats:
        """The same for Welch's (1951) F, which weighs each group by its own variance."""
        (n, means, variances), k = self._moments(labels), len(self._groups)
        weights = n / variances
        shares = weights / weights.sum(axis=0)
        doubt = np.sum((1 - shares) ** 2 / np.maximum(n - 1, 1), axis=0)
        scale = (k - 1) * (1 + 2 * (k - 2) / (k * k - 1) * doubt)
        return (means - np.sum(shares * means, axis=0)) * np.sqrt(weights / scale)

    def misleads(self, labels: Ints, f: Floats) -> Bools:
        """Whether the smaller groups vary more, by enough to bear on the result."""
        from scipy.special import fdtrc

        (n, _, variances), k = self._moments(labels), len(self._groups)
        df = len(self._strata) - k
        between = np.nansum((1 - n / n.sum()) * variances, axis=0)[0] / (k - 1)
        with np.errstate(invalid="ignore", divide="ignore"):
            ratio = between * df / np.nansum((n - 1) * variances, axis=0)[0]
            near, sure = fdtrc(k - 1, df, f) < _NEAR_SIGNIFICANT, fdtrc(k - 1, df, f / ratio)
        return (ratio > _UNBALANCED) & near & (sure > _BEYOND_DOUBT)


def without_empty_groups(samples: Samples) -> Samples:
    """A unit may have been observed in no trial of some group."""
    kept = np.flatnonzero(samples.sizes)
    if len(kept) in (0, 1, len(samples.arrays)):
        return samples
    if (null := samples.null) and null.labellings is not None:
        if not np.isin(null.labellings, kept).all():
            return samples
        null = replace(null, labellings=np.searchsorted(kept, null.labellings))
    return replace(samples, arrays=tuple(samples.arrays[index] for index in kept), null=null)


def f_ratio(samples: Samples, studentise: bool) -> Rearranging:
    """With strata, or pooled units, it is the F of the groups once those are allowed for."""
    values, labels = columns(np.concatenate(samples.arrays)), samples.membership
    cluster = samples.clusters[0] if samples.clusters else None
    shared, k = samples.shared if samples.splits_trials else None, len(samples.arrays)
    moved = pieces_of(labels, samples.strata, cluster, shared)
    strata = samples.strata if moved.units is None else crossed(samples.strata, moved.units)
    if moved.swaps is not None and moved.swaps.any() and cluster is not None:
        strata = crossed(strata, np.where(moved.swaps, cluster + 1, 0))
    if studentise and strata.any():
        raise InputError("studentise: Welch's F is for groups without strata or shared clusters.")
    alike: dict[bytes, list[int]] = {}
    for index, present in enumerate(~np.isnan(values.T)):
        if present.any():
            alike.setdefault(present.tobytes(), []).append(index)
    fits = [
        (own, _Anova(values[:, own], strata, np.frombuffer(rows, bool), k))
        for rows, own in alike.items()
    ]

    def contrasts(rows: Ints, welch: bool = studentise) -> Floats:
        found = np.full((k, len(rows), values.shape[1]), np.nan)
        for own, fit in fits:
            found[..., own] = (fit.welch if welch else fit.contrasts)(rows[:, moved.piece])
        return found

    def statistic(rows: Ints) -> Floats:
        return np.sum(contrasts(rows) ** 2, axis=0)

    observed, uneven = statistic(labels[None, moved.lead])[0], np.zeros(values.shape[1], bool)
    for own, fit in () if studentise else fits:
        uneven[own] = fit.misleads(labels[None], observed[own])
    return Rearranging(
        _Dealt(labels[moved.lead], moved.among),
        statistic,
        observed,
        observed,
        [values],
        k * sum(values.shape),
        raised(shared_trials=moved.apart),
        marks={"unequal_variances": uneven},
        contrasts=contrasts,
    )
