"""What `place_field` returns, and the names of its tests."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from spikeboot.arrays import Floats
from spikeboot.methods.place_field.bounds import Bounds
from spikeboot.methods.point_process.checks import FitCheck
from spikeboot.methods.shared.estimates import Estimate

SPLINES = ("spatial", "temporal")
VARIANTS = ("squared", "area", "paper")
"""The squared and the signed area against an unchanging field, and the paper's test."""
RECOMMENDED = "squared"


@dataclass(frozen=True)
class PlaceFieldResult:
    """Unless `status` is `ok`, only `times` and `n_spikes` are filled."""

    times: Floats
    n_spikes: int
    status: str = "ok"
    flags: tuple[str, ...] = ()
    spatial: Sequence[Bounds] = ()
    """At each time: spikes/s against position."""
    temporal: Sequence[Bounds] = ()
    """At each time: a factor with mean 1, against seconds since the last spike."""
    spatial_change: Sequence[Mapping[str, Estimate]] = ()
    temporal_change: Sequence[Mapping[str, Estimate]] = ()
    """From each time to the next, by variant."""
    fit: FitCheck | None = None
    """The rescaled intervals, and the KS and autocorrelation tests with bootstrap p-values."""
    poor_fit_share: float = float("nan")
    """The share of replicates whose refit fails either test."""
    gain_sd: float = float("nan")
    """How much the rate varies from pass to pass beyond chance, as a share of itself. NaN with
    under three passes through the field."""
    n_passes: int = 0
    """Of the filter, each backward and then forward."""
