import pandas as pd

from spikeboot.analyses.glm import text as glm
from spikeboot.analyses.glm.findings import count_fits, count_found
from spikeboot.analyses.place_field.settings import Settings
from spikeboot.analyses.shared.response_text import describe_resamples, has_flag

TITLE = "Place fields"
REFERENCES = (
    *glm.REFERENCES,
    "Frank LM, Eden UT, Solo V, Wilson MA, Brown EN (2002). Contrasting patterns of receptive "
    "field plasticity in the hippocampus and the entorhinal cortex: an adaptive filtering "
    "approach. Journal of Neuroscience 22.",
)
_CHANGE = (
    "The change in {} between two times. `squared` is the integrated squared difference and `area` "
    "the signed area, each against an unchanging field; `paper` asks if the area's limits hold 0."
)
GLOSSARY = {
    name: glm.GLOSSARY[name] for name in ("ks", "autocorrelation", "poor_fit_share", "no_spikes")
} | {
    "spatial_change": _CHANGE.format("the field"),
    "temporal_change": _CHANGE.format("the dependence on the time since the last spike"),
    "gain_sd": "How much the rate varies from pass to pass beyond chance, as a share of itself.",
    "no_running": "No time is observed, tracked, fast enough and in the chosen direction, at "
    "all or between the two times compared. Lower `min_speed`, or choose other `times`.",
    "too_few_passes": "Under 3 passes cross the field, too few to measure how they vary.",
    "too_few_spikes": "There are under 10 spikes in the times modelled.",
    "poor_fit": "The model fails the KS or autocorrelation test.",
    "limits_assume_fit": "These limits take the model as true, and it fails a test of fit. "
    "Try one `running_direction`, a `min_speed`, or other `knots` and `learning_rates`.",
    "overdispersed": "Firing varies from pass to pass more than the model allows. Replicates "
    "were made to vary as much (with `widen: false`, only for the `squared` and `area` tests), but "
    "the temporal spline takes some of it for bursting.",
    "directional": "The unit fires far more in one running direction, and the two were pooled. "
    "Set `running_direction: each`.",
    "few_spikes": "There are under 100 spikes, so the temporal spline's limits are too narrow. "
    "Quote only the spatial spline's.",
    "few_passes": "There are under 4 passes, too few to tell change from pass-to-pass variation. "
    "Use more of the running, with a lower `min_speed` or both directions.",
    "merged_spikes": "Over 2% of the spikes shared a bin and counted once, so rates are too low. "
    "Use a smaller `bin_width`.",
    "filter_unsettled": "The fit was still changing after 20 backward and forward passes. With "
    "many spikes, that means `learning_rates` are too large or too small: try others.",
    "off_track": "Over 5% of the position samples were far from the track, and were left out. If "
    "the track bends, give its corners in `track`.",
}


def _running(settings: Settings) -> str:
    direction = {
        "both": "Both running directions were pooled",
        "each": "The two running directions were analysed apart",
    }.get(
        settings.running_direction, f"Only runs of {settings.running_direction} position were used"
    )
    slow = f" and speeds below {settings.min_speed:g} tracking units/s" * bool(settings.min_speed)
    return f"{direction}, leaving out tracking gaps over {settings.max_gap:g} s{slow}."


def describe(settings: Settings) -> str:
    (spatial, temporal), rates = settings.knots, settings.learning_rates
    widened = (
        ", extended to their bias-corrected values and, above, to a Poisson score limit; where "
        "passes varied more than chance allows, the simulated trains were made to vary as much"
    ) * settings.widen
    return (
        f"{_running(settings)} Each unit's conditional intensity was the product of Catmull-Rom "
        f"splines in position along the track ({spatial} control points) and in the log time since "
        f"the last spike ({temporal}), the second scaled to a mean of 1. They were tracked in "
        f"{1000 * settings.bin_width:g} ms steps by an adaptive filter (Frank et al., 2002) with "
        f"learning rates of {rates[0]:g} and {rates[1]:g}, run backward and forward until it "
        f"settled; the two sweeps were averaged. {100 * settings.confidence:g}% limits were "
        "percentiles of refits to spike trains simulated from the fit by time rescaling (Sarma et "
        f"al., 2011){widened}. Change between times was tested by the integrated squared "
        "difference, against trains simulated from the time-averaged field with the recorded "
        "variation in rate between passes; the temporal spline's was first divided by its squared "
        "changes from pass to pass. Goodness of fit was tested by time rescaling in "
        "discrete time (Haslinger et al., 2010), against the refits. "
        f"{describe_resamples(settings)}"
    )


def findings(summary: pd.DataFrame, settings: Settings) -> list[str]:
    sentences = []
    for spline, what in (("spatial", "The place field"), ("temporal", "The timing of spikes")):
        rows = summary[summary["statistic"] == f"{spline}_change"]
        claim = f"{what} changed between the times compared in {{found}}"
        sentences += count_found(rows, settings.alpha, claim)
    fits = summary[summary["statistic"] == "ks"]
    return [*sentences, count_fits(fits, ~has_flag(fits, "poor_fit"))]
