"""Terms that change slowly, so that drift in the unit's rate could pass for their effect."""

from dataclasses import dataclass

import numpy as np

from spikeboot.arrays import Floats, Ints
from spikeboot.methods.glm.folds import Influence
from spikeboot.methods.glm.model import Model
from spikeboot.methods.shared.estimates import raised
from spikeboot.resampling.nulls.choice import NullModel
from spikeboot.resampling.nulls.dependence import depends_on_neighbours
from spikeboot.resampling.nulls.drift import estimate_drift
from spikeboot.resampling.pvalues import exact_test

_NEGLIGIBLE = 0.05
"""Drift bears only on the share of a term's information that lies between folds."""
_SHIFTS_AT_ONCE = 256


@dataclass(frozen=True)
class Allowance:
    """What a term's limits and test allow for, beyond folds that are independent."""

    null_model: str = "jackknife"
    factor: float = 1.0
    """On the part of the variance that lies between folds."""
    df: float = np.inf
    flags: tuple[str, ...] = ()
    p: float | None = None
    """From relabelled trials, where those were asked for."""

    def applied(
        self, influence: Influence, loading: Floats, fisher: Floats, jackknife: Floats, df: float
    ) -> tuple[Floats, Floats]:
        """Some estimates' variance, and its degrees of freedom. `loading` is (folds, estimates)."""
        if np.isinf(self.df):
            return jackknife, np.full(np.shape(jackknife), df)
        share = _share_between(influence, loading, fisher)
        # The factor is on the variance of folds that are all equally noisy.
        squares = np.sum((influence.spikes - influence.expected) ** 2) / influence.expected.sum()
        pooled = fisher * (1 + share * (squares * len(loading) / (len(loading) - 2) - 1))
        factor = 1 + share * (self.factor - 1)
        own = self.df / np.maximum(share * self.factor / factor, 1e-6) ** 2
        return factor * np.maximum(jackknife, pooled), np.minimum(df, own)


def _share_between(influence: Influence, loading: Floats, variance: Floats) -> Floats:
    between = (1 / np.maximum(influence.expected, 1e-9)) @ loading**2
    return np.clip(between / np.maximum(variance, 1e-300), 0, 1)


def allowances(
    model: Model, influence: Influence, of_trials: dict[int, Floats], null: NullModel
) -> list[Allowance]:
    """One for each coefficient. `of_trials` holds the trial terms' values, by coefficient."""
    found = [Allowance()] * len(model.scale)
    shares = _share_between(influence, influence.loading, model.covariance.diagonal())
    smooth = [own for basis, own in model.design.bases.values() if basis.ridge]
    every = np.arange(model.n_covariates)
    for group in [*(every[own] for own in smooth), *np.delete(every, np.r_[*smooth, :0])[:, None]]:
        index = int(group[0])
        if index in of_trials:
            one = _of_trial_term(model, influence, index, of_trials, null)
        else:
            design = _main_course(influence.columns[:, group])
            exposed = shares[group].max() > _NEGLIGIBLE and depends_on_neighbours(design)
            one = (
                _drifting(influence, design) if exposed and null.name != "shuffle" else Allowance()
            )
        for member in group.tolist():
            found[member] = one
    return found


def _main_course(columns: Floats) -> Floats:
    """The first principal component: how a term as a whole moves from fold to fold."""
    return np.linalg.svd(columns - columns.mean(axis=0), full_matrices=False)[0][:, 0]


def _drifting(
    influence: Influence, design: Floats, others: Floats | None = None, times: Floats | None = None
) -> Allowance:
    responses = np.array([influence.spikes - influence.expected, influence.spikes]) / influence.bins
    drift = estimate_drift(design, responses, times=times, covariates=others)
    flags = raised(unsteady_response=drift.unsteady[1])
    return Allowance("drift", float(drift.factor[0]), float(drift.df[0]), flags)


def _of_trial_term(
    model: Model, influence: Influence, index: int, of_trials: dict[int, Floats], null: NullModel
) -> Allowance:
    trials = np.unique(model.segments[:, 3])
    values, null = of_trials[index][trials], null.take(trials)
    null = null.chosen(values)
    if null.name == "shuffle":
        return Allowance("shuffle", flags=null.flags)
    others = influence.columns[:, [other for other in of_trials if other != index]]
    times = null.times if len(trials) == len(others) else None
    one = _drifting(influence, influence.columns[:, index], others if others.size else None, times)
    if null.name == "drift":
        return one
    p = _relabelled(model, index, trials, values, null)
    return Allowance(null.name, one.factor, one.df, one.flags * (null.name == "shift"), p)


def _relabelled(model: Model, index: int, trials: Ints, values: Floats, null: NullModel) -> float:
    """The score test. The fit without the term knows nothing of its labels, so one serves all."""
    nothing = np.zeros((len(model.cells), 2), dtype=np.int64)
    means = model.refit_without(nothing, dropped=np.array([index]))[1]
    cell, bins, spikes, trial = model.segments.T
    expected, counts = (np.bincount(trial, of)[trials] for of in (bins * means[cell], spikes))

    def scores(labels: Floats) -> Floats:
        centred = labels - (labels @ expected / expected.sum())[:, None]
        spread = np.sqrt(np.maximum(centred**2 @ expected, 1e-300))
        return np.abs(centred @ (counts - expected) / spread)[None, None]

    every = map(scores, null.relabellings(values).every(_SHIFTS_AT_ONCE))
    test = exact_test(every, scores(values[None])[..., 0], scale=1e4, alternative="greater")
    return float(test.p[0, 0])
