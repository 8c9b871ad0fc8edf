import numpy as np
import pandas as pd

from spikeboot.analyses.coherence.settings import Settings
from spikeboot.analyses.shared.p_text import p_text
from spikeboot.analyses.shared.pair_settings import describe_pairs
from spikeboot.analyses.shared.response_text import (
    RESPONSE_GLOSSARY,
    count_left_out,
    describe_resamples,
    describe_trials,
)

TITLE = "Coherence and phase locking"
REFERENCES = (
    "Vinck M, van Wingerden M, Womelsdorf T, Fries P, Pennartz CMA (2010). The pairwise phase "
    "consistency: a bias-free measure of rhythmic neuronal synchronization. NeuroImage 51.",
    "Negro F, Farina D (2012). Factors influencing the estimates of correlation between motor unit "
    "activities in humans. PLoS ONE 7.",
)
GLOSSARY = {
    "ppc": "Pairwise phase consistency: the mean cosine of the angle between two spikes' phases. "
    "It is 0 without locking, and 1 if every spike has the same phase.",
    "preferred_phase": "The spikes' mean phase, in degrees: 0 is the band-passed signal's peak, "
    "and 180 its trough.",
    "baseline_ppc": "The PPC that a response to the trial, or lopsided waves, would give alone.",
    "coherence": "The highest squared coherence in the band, at the frequency in `x`. Its p-value "
    "holds over the whole band.",
    "mean_coherence": "The mean squared coherence in the band. Its test suits weak coherence that "
    "is spread over the band.",
    "not_observed": "There is no time, or no whole trial, in which both were being recorded.",
    "no_spikes": "A unit has no spikes in the time that was used.",
    "too_few_spikes": "A unit has under 10 spikes in the time that was used.",
    "too_few_trials": "Under 4 whole trials could be re-paired.",
    "too_few_units": "Under 2 units of the pool have 10 spikes or more.",
    "too_short": "The time that was used holds under 6 segments, or too few cycles for so low or "
    "narrow a band.",
    "flat_channel": "The channel never changes.",
    "not_locked": "The locking is too weak for the spikes to have a preferred phase.",
    "mains_hum": "The channel has a sharp line at a multiple of 50 or 60 Hz, in or beside the "
    "band. Move `band` away from it, or filter it out before the analysis.",
    "periodic_signal": "The rhythm keeps time like a clock, so a shift changes the spikes' phase "
    "without blurring it. Locking can't be told from a second clock, and a large p doesn't show "
    "that there is none. For a periodic stimulus, use `response` on its cycles.",
    "repeated_signal": "The signal is nearly the same in every trial, so re-pairing trials changes "
    "little, and a large p doesn't show that there is no locking. Use `null_model: shift` to "
    "count locking to the repeated signal.",
    "own_waveform": "The signal has a sharp deflection at the unit's spikes, probably the unit's "
    "own action potential, which is coherent with it whatever the physiology. Use a channel from "
    "another electrode or muscle.",
    "shared_spikes": "Two units have over 30% of their spikes in common, to 0.5 ms. If they are "
    "one unit found twice, leave one out.",
    "window_leaves_trial": RESPONSE_GLOSSARY["window_leaves_trial"],
    "trials_dropped": "Some trials were left out: they were not wholly recorded, were shorter than "
    "a segment, overlapped the one before, or lacked a label or the `align` event.",
    "trials_cut": "Trials that change places must be equally long, and cutting them to that lost "
    "over a tenth of their time. A `window` says which part to keep.",
    "silence_left_out": "A long stretch of the channel in which no unit fired was left out, since "
    "its spikes may not have been sorted.",
    "not_rectified": "This EMG was used as it is, since it is marked as `rectified` or has no "
    "negative sample.",
    "maybe_raw_emg": "This EMG has no negative sample, so it was not rectified, but it looks like "
    "raw EMG on an offset. Set `rectify: true` if it is, and `rectify: false` if not.",
    "units_dropped": "Units with under 10 spikes were left out of the pool.",
    "raised_baseline": "A response to the trial, or lopsided waves, would alone give over a third "
    "of the spikes' mean vector. The p-value discounts that, but the estimates include it.",
}
NULL_MODELS = {"shift": ""}
_RECTIFIED = {
    None: " EMG was rectified about its mean, unless it was marked as rectified or had no "
    "negative sample, when it was used as it was.",
    True: " Each channel that was not marked as rectified was rectified about its mean.",
    False: "",
}
_ALONE = {
    "unit-channel pairs": "The unit was",
    "pairs of units": "The two units were",
    "pools of units": "The pooled units were",
    "pool-channel pairs": "Against the channel, the pool's summed train was",
}
_SIMILAR_PHASES = 0.5


def _band(settings: Settings) -> str:
    return "{:g}–{:g} Hz".format(*settings.band)


def _compared(settings: Settings) -> str:
    text = ""
    if settings.uses_channels:
        text += (
            f"{_RECTIFIED[settings.rectify]} Any long stretch of a channel in which no unit fired "
            f"was left out. A channel's phase at {_band(settings)} came from a zero-phase "
            "fourth-order Butterworth filter and the Hilbert transform, with 0° at the peak. "
            "Locking was measured by the pairwise phase consistency (Vinck et al., 2010). Its "
            f"{100 * settings.confidence:g}% limits, and the preferred phase's, came from a "
            "jackknife over up to 48 stretches of time."
        )
    if settings.pairs:
        text += f" Coherence was computed for {describe_pairs(settings.pairs)}."
    if settings.pooled:
        text += (
            " Pooled coherence was that between the summed trains of two equal groups of units "
            "(Negro and Farina, 2012), with spectra averaged over every such split."
        )
    return text


def _null(settings: Settings) -> str:
    shifted = (
        "up to 48 stretches of time were each shifted by a random part of a cycle, and the null "
        "was widened for rhythms that outlasted a stretch"
    )
    repaired = "trials were re-paired within groups of up to 10 neighbours"
    if settings.strata:
        return f"{repaired} with the same {' and '.join(settings.strata)}"
    if settings.null_model == "shuffle":
        return repaired
    if settings.null_model == "shift" or settings.epochs or settings.pooled:
        return shifted
    return f"in a recording with 10 trials or more, {repaired}; in any other, {shifted}"


def describe(settings: Settings) -> str:
    length = f"{settings.segment:g} s" if settings.segment else None
    if length is None:
        low, high = settings.band
        length = f"{max(1, 2 / low, 1 / (high - low)):.3g} s (or a trial's length, if less)"
    times = ""
    if settings.window:
        start, stop = (1000 * edge for edge in settings.window)
        times = f" The time from {start:g} to {stop:g} ms relative to '{settings.align}' was used."
    elif settings.epochs:
        times = f" Only {len(settings.epochs)} chosen stretches of time were used."
    return (
        f"Magnitude-squared coherence was estimated from Hann-windowed segments of {length} that "
        f"overlapped by half.{times}{describe_trials(settings)}{_compared(settings)} For tests, "
        f"{_null(settings)}. Each statistic was divided by its variance between those stretches or "
        f"trials. Coherence was tested by its largest value at {_band(settings)}, and the "
        "spectrum's threshold came from the largest at any frequency. "
        f"{describe_resamples(settings)}"
    )


def _finding(rows: pd.DataFrame, statistic: str, settings: Settings, what: str) -> str:
    is_ppc = statistic == "ppc"
    claim = f"{'locked to the phase' if is_ppc else 'coherent'} at {_band(settings)}"
    own = rows[rows["statistic"] == statistic]
    tested = own[own["q"].notna()]
    sound = tested[tested["quotable"]]
    if not len(sound):
        why = "every result has a warning" if len(tested) else "none could be tested"
        return f"It can't be said whether the {what} were {claim}: {why}."
    found = sound[sound["q"] < settings.alpha]
    size = _size(found, rows, is_ppc) if len(found) else ""
    if len(own) == 1:
        who = _ALONE[what] + " not found to be" * (not len(found))
        return f"{who} {claim} ({p_text(own.iloc[0])}){size}."
    what += ", counted in each group," * bool(own["group"].notna().any())
    rest = count_left_out(len(tested) - len(sound), len(own) - len(tested))
    return (
        f"{len(found)} of {len(sound)} {what} were {claim} (q < {settings.alpha:.3g}){size}{rest}."
    )


def _size(found: pd.DataFrame, rows: pd.DataFrame, is_ppc: bool) -> str:
    median, value = "median " * (len(found) > 1), found["estimate"].median()
    if not is_ppc:
        return f", with a {median}peak of {value:.2g} at {found['x'].median():.3g} Hz"
    keys = ["recording", "unit", "channel", "group"]
    phases = rows[(rows["statistic"] == "preferred_phase") & rows["quotable"]].merge(found[keys])
    mean = np.exp(1j * np.radians(phases["estimate"].to_numpy(float))).sum() / max(len(phases), 1)
    phase = f" and a {'mean ' * bool(median)}preferred phase of {np.angle(mean, True) % 360:.0f}°"
    return f", with a {median}PPC of {value:.2g}" + phase * bool(abs(mean) > _SIMILAR_PHASES)


def findings(summary: pd.DataFrame, settings: Settings) -> list[str]:
    pooled, with_channel = summary["variant"].notna(), summary["channel"].notna()
    kinds = (
        ~pooled & with_channel,
        summary["unit2"].notna(),
        pooled & ~with_channel,
        pooled & with_channel,
    )
    return [
        _finding(summary[chosen], statistic, settings, what)
        for what, chosen in zip(_ALONE, kinds, strict=True)
        for statistic in ("ppc", "coherence")
        if (summary["statistic"][chosen] == statistic).any()
    ]
