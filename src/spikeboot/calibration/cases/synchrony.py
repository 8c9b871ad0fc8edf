"""The functional ANOVA of synchrony, on spikes of 8 units with the paper's orientations."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from spikeboot.analyses.in_memory import analyse
from spikeboot.arrays import Floats, Ints
from spikeboot.calibration.measure import Case, rejections
from spikeboot.methods.synchrony.anova import CALIBRATIONS
from spikeboot.methods.synchrony.design import EFFECTS
from spikeboot.recording.model import Recording
from spikeboot.simulate.datasets.arousal import ORIENTATIONS
from spikeboot.simulate.synchrony import coupled_spikes

_RECORDINGS_PER_RUN = 50
_DURATION, _DT = 30, 5
_STEPS = _DURATION // _DT
_N_UNITS = len(ORIENTATIONS)
_UNITS = pd.DataFrame({"unit": np.arange(_N_UNITS).astype(str), "orientation": ORIENTATIONS})
_ALIKE = (np.unique(ORIENTATIONS)[:, None] == ORIENTATIONS)[..., None]
_COMMONEST = _ALIKE[_ALIKE.sum(axis=1).argmax(), :, 0]
_RESPONSE_START, _RESPONSE_SECONDS = 14.0, 0.3
_SETTINGS: dict[str, Any] = {
    "method": "synchrony",
    "condition": "stimulus",
    "pair_factor": "orientation",
    "half_width": 5,
    "step": 2,
    "trial_curves": False,
}


@dataclass(frozen=True)
class Study:
    """By default no factor has an effect, and pairs that share a unit have correlated errors."""

    trials: tuple[int, ...] = (4, 4)
    rates: tuple[float, float] = (1.0, 7.0)
    first_rate: float = 1.0
    """The gain of every unit's rate in the first condition."""
    alike_rate: float = 1.0
    """The gain of the rates of the units that have the commonest orientation."""
    irregular: bool = False
    """Bursts, rates that vary from trial to trial, and slow changes of rate that units share."""
    persistent: float = 0.0
    """The log SD of each unit's coupling, and the weight of assemblies, for all trials alike."""
    drift: float = 0.0
    """The rise in every unit's coupling over the session, whose conditions then come in blocks."""
    response: tuple[float, float] = (0.0, 0.0)
    """The spikes/s that each unit adds alone for 0.3 s, in the first condition and the rest."""
    coupled: bool = True
    """Only independent units keep the same index when their rates change."""
    lost: str = ""
    """Which units are observed in only the first trials: `any` three, or those that are `alike`.
    With `apart`, those are observed in the first half, and the others in the second."""
    condition_effect: float = 0.0
    pair_effect: float = 0.0
    interaction: float = 0.0
    anova_window: float | None = None
    resamples: int | str = 199
    calibrations: tuple[str, ...] = ("f", "chi_square")
    """Those of the paper to score too. Some cases have only these two, to save time."""
    warnings: tuple[str, ...] = ()
    data_sets: int = 500

    def recording(self, rng: np.random.Generator, name: str) -> Recording:
        conditions = np.arange(len(self.trials)).repeat(self.trials)
        conditions = conditions if self.drift else rng.permutation(conditions)
        rates = self._rates(rng, conditions)
        trains = coupled_spikes(rng, rates, self._shares(rng, conditions, rates), _DT)
        if self.irregular:
            trains = [_in_bursts(rng, train) for train in trains]
        starts = _DURATION * np.arange(len(conditions), dtype=float)
        if any(self.response):
            added = _RESPONSE_SECONDS * np.where(conditions == 0, *self.response)
            trains = [np.r_[train, _responses(rng, starts, added)] for train in trains]
        trials = {"start": starts, "stop": starts + _DURATION, "stimulus": conditions}
        table = pd.DataFrame(trials | {"trial": np.arange(len(starts)).astype(str)})
        spikes = {str(unit): np.sort(train) for unit, train in enumerate(trains)}
        # Not `from_data`, whose conversions would take a fifth of the time.
        loaders = {"spikes": lambda: spikes, "trials": lambda: table, "units": lambda: _UNITS}
        if self.lost:
            gaps = self._gaps(rng, starts)
            loaders["unobserved"] = lambda: gaps
        return Recording(name, loaders)

    def _gaps(self, rng: np.random.Generator, starts: Floats) -> pd.DataFrame:
        if self.lost == "apart":
            half = starts[len(starts) // 2]
            start, stop = np.where(_COMMONEST, [[half], [np.inf]], [[-np.inf], [half]])
            return pd.DataFrame(
                {"source": "spikes", "name": _UNITS["unit"], "start": start, "stop": stop}
            )
        lost = np.flatnonzero(_COMMONEST if self.lost == "alike" else rng.permutation(_COMMONEST))
        since = rng.uniform(0.2, 0.5, len(lost)) * _DURATION * len(starts)
        gaps = {"source": "spikes", "name": lost.astype(str), "start": since, "stop": np.inf}
        return pd.DataFrame(gaps)

    def _rates(self, rng: np.random.Generator, conditions: Ints) -> Floats:
        low, high = np.log(self.rates)
        rates = np.exp(rng.uniform(low, high, (_N_UNITS, 1)))
        rates[_COMMONEST] *= self.alike_rate
        rates = rates * np.where(conditions == 0, self.first_rate, 1.0)
        if not self.irregular:
            return rates.repeat(_STEPS, axis=1)
        by_trial = (rates * rng.gamma(4, 1 / 4, rates.shape)).repeat(_STEPS, axis=1)
        return by_trial * rng.gamma(3, 1 / 3, by_trial.shape[1])

    def _shares(self, rng: np.random.Generator, conditions: Ints, rates: Floats) -> Floats:
        if not self.coupled:
            return np.zeros((1, *rates.shape))
        first = conditions == 0
        common = 0.35 * rng.lognormal(0, 0.25, (_N_UNITS, len(conditions)))
        common *= rng.lognormal(0, self.persistent, (_N_UNITS, 1))
        common *= 1 + self.condition_effect * first + np.linspace(0, self.drift, len(first))
        sources = [common[None]]
        if self.pair_effect or self.interaction:
            sources.append(_ALIKE * (self.pair_effect + self.interaction * first))
        if self.persistent:
            assemblies = rng.integers(3, size=_N_UNITS) == np.arange(3)[:, None]
            sources.append(assemblies[..., None] * np.full(len(first), self.persistent))
        return np.concatenate(sources).repeat(_STEPS, axis=2)

    def run(self, rng: np.random.Generator) -> pd.DataFrame:
        recordings = [self.recording(rng, str(index)) for index in range(_RECORDINGS_PER_RUN)]
        summary = analyse(
            recordings,
            seed=int(rng.integers(2**31)),
            check_convergence=False,
            anova_window=self.anova_window,
            calibrations=self.calibrations,
            resamples=self.resamples,
            **_SETTINGS,
        ).summary
        rows = summary[summary["statistic"].isin(EFFECTS)]
        # With windows, a data set counts as a rejection if any of its windows is one.
        rows = rows.sort_values("p").drop_duplicates(["recording", "statistic", "variant"])
        rows = rows.sort_index()
        return pd.concat(
            rejections(rows[rows["statistic"] == effect], null=not getattr(self, effect))
            for effect in EFFECTS
        )


def _responses(rng: np.random.Generator, starts: Floats, expected: Floats) -> Floats:
    onsets = (starts + _RESPONSE_START).repeat(rng.poisson(expected))
    return onsets + rng.uniform(0, _RESPONSE_SECONDS, len(onsets))


def _in_bursts(rng: np.random.Generator, train: Floats) -> Floats:
    bursts = train.repeat(rng.geometric(0.6, len(train)))
    return bursts + rng.exponential(0.008, len(bursts))


STUDIES = {
    "2 × 4 trials, correlated pairs": Study(calibrations=CALIBRATIONS),
    "2, 3 and 7 trials, the first at a third of the rate": Study(
        (2, 3, 7), first_rate=1 / 3, coupled=False
    ),
    "1 and 7 trials, the first at a third of the rate": Study(
        (1, 7), (4, 7), first_rate=1 / 3, coupled=False, warnings=("no_shift_predictor",)
    ),
    "units of one orientation at a fifth of the rate": Study(
        rates=(4, 7), alike_rate=1 / 5, coupled=False
    ),
    "2 × 3 trials at 0.1 to 0.5 spikes/s, `auto` resamples": Study(
        (3, 3), rates=(0.1, 0.5), resamples="auto", calibrations=("f",)
    ),
    "bursts, overdispersion, co-modulation; 3 and 5 trials": Study((3, 5), irregular=True),
    "persistent differences between pairs": Study(persistent=0.4, calibrations=CALIBRATIONS),
    "conditions in blocks, and drift": Study(drift=0.4, warnings=("blocked_conditions",)),
    "two blocks of 8 trials, and drift": Study((8, 8), drift=0.4, data_sets=1000),
    "two blocks of 8 trials, drift and an effect": Study((8, 8), drift=0.1, condition_effect=0.6),
    "any of 7 sliding windows": Study(anova_window=8),
    "independent units, a stronger response in one condition": Study(
        (10, 10), response=(80, 25), coupled=False
    ),
    "the same in 2 × 2 trials": Study((2, 2), response=(80, 25), coupled=False),
    "the same at 0.1 to 0.5 spikes/s": Study(
        (10, 10), (0.1, 0.5), response=(8, 2), coupled=False, data_sets=2000
    ),
    "steady synchrony, a stronger response in one condition": Study(
        (6, 6), response=(80, 25), warnings=("diluted",)
    ),
    "more synchrony and a stronger response in one condition": Study(
        (6, 6), response=(80, 25), condition_effect=0.4
    ),
    "three units lost early in the session": Study((6, 6), lost="any"),
    "the units of one orientation lost early": Study((6, 6), lost="alike"),
    "those units held at other times than the rest": Study(
        (6, 6), lost="apart", warnings=("uneven_gaps",)
    ),
    "an effect of the pair factor alone": Study(pair_effect=0.4),
    "all three effects": Study(
        condition_effect=0.25, pair_effect=0.15, interaction=0.25, calibrations=CALIBRATIONS
    ),
}
CASES = [
    Case("synchrony", name, study.run, _RECORDINGS_PER_RUN, study.warnings, study.data_sets)
    for name, study in STUDIES.items()
]
