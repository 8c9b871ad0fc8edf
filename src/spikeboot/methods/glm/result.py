"""What `glm` returns."""

from dataclasses import dataclass, field

import numpy as np

from spikeboot.arrays import Floats
from spikeboot.methods.glm.behaviour import Behaviour
from spikeboot.methods.glm.limits import Stimulus
from spikeboot.methods.point_process.bootstrap import Bootstrap
from spikeboot.methods.shared.estimates import Estimate


@dataclass(frozen=True)
class GlmResult:
    """Coefficients are natural logarithms of gains. Unless `status` is `ok`, the rest is empty."""

    status: str
    n_spikes: int
    flags: tuple[str, ...] = ()
    times: Floats = field(default_factory=lambda: np.empty(0))
    """The pulses' centres, in seconds from the start of the first bin."""
    stimulus: Stimulus | None = None
    stimulus_fisher: Stimulus | None = None
    covariates: dict[str, Estimate] = field(default_factory=dict)
    covariates_fisher: dict[str, Estimate] = field(default_factory=dict)
    covariates_jackknife: dict[str, Estimate] = field(default_factory=dict)
    """For covariates given as (trials, 1): the jackknife's limits, whichever the others have."""
    history: list[Estimate] = field(default_factory=list)
    history_fisher: list[Estimate] = field(default_factory=list)
    deviance: float = np.nan
    aic: float = np.nan
    bootstrap: Bootstrap | None = None
    """The simulated replicates, and the tests of fit against them."""
    limits: str | None = None
    """Those that `stimulus`, `covariates`, `history` and `behaviour` have: `jackknife` or
    `parametric`."""
    behaviour: dict[str, Behaviour] = field(default_factory=dict)
    held_out: dict[str, Estimate] = field(default_factory=dict)
    """Bits a spike that each group of terms adds to the prediction of held-out stretches."""
