import pandas as pd

from spikeboot.analyses.correlogram.settings import Settings
from spikeboot.analyses.shared.pair_settings import describe_pairs
from spikeboot.analyses.shared.response_text import count_left_out, describe_trials, has_flag

TITLE = "Correlograms"
REFERENCES = (
    "Amarasingham A, Harrison MT, Hatsopoulos NG, Geman S (2012). Conditional modeling and the "
    "jitter method of spike resampling. Journal of Neurophysiology 107.",
    "Platkiewicz J, Stark E, Amarasingham A (2017). Spike-centered jitter can mistake temporal "
    "structure. Neural Computation 29.",
    "Spivak L, Levi A, Sloin HE, Someck S, Stark E (2022). Deconvolution improves the detection "
    "and quantification of spike transmission gain from spike trains. Communications Biology 5.",
)
GLOSSARY = {
    "connection": "The extra spikes of `unit2` in the effect window, for each spike of `unit`. It "
    "is negative for a trough. Fine timing suggests a synapse, but doesn't prove one.",
    "count": "The spikes of `unit2` that fell in the effect window after a spike of `unit`.",
    "expected_count": "Their mean number under interval jitter.",
    "log10_p": "The logarithm of the connection's p, which goes on below the smallest number that "
    "the column `p` can hold.",
    "peak_latency": "The lag in the effect window at which the correlogram is farthest from its "
    "baseline.",
    "transmission_gain": "The area of the peak or trough beyond a running median, for each spike "
    "of `unit` (Spivak et al., 2022).",
    "raw": "From the correlogram as it is.",
    "deconvolved": "After both units' autocorrelograms were divided out.",
    "cis": "Common input strength: extra synchronous spikes for each second that both units fired.",
    "k_prime": "k': the spikes in the effect window over those expected by chance.",
    "e_index": "E: extra synchronous spikes for each spike of the slower unit.",
    "s_index": "S: extra synchronous spikes for each spike of the two units together.",
    "no_spikes": "One of the units has no spikes in the time that was used.",
    "not_observed_together": "`unit2` was not being recorded at any of the spikes of `unit`.",
    "not_firing_together": "The two units never fired steadily at the same time.",
    "no_chance_spikes": "None of the spikes in the effect window is put down to chance, so k' has "
    "nothing to divide by. The units have few spikes, or are duplicates.",
    "coarse_clock": "The spike times of `unit2` come in steps that are too long for the effect "
    "window or the jitter. Widen both.",
    "duplicate_units": "The two units share many spikes at one lag, as when one neuron is sorted "
    "twice. Merge them, or leave one out.",
    "sorting_gap": "There are almost no spikes near lag 0, and that gap reaches the effect window. "
    "Sorters lose overlapping spikes of neighbouring units, and one neuron that was split in two "
    "looks the same. Start `effect_window` later, or pair only units of different electrodes.",
    "sorting_peak": "Much of the effect is a peak within 1 ms of lag 0 that is narrower than a "
    "synapse makes, as when a spike or an artefact is detected twice. Check the units' waveforms.",
    "common_input": "The peak is as high at lag 0, and just before it, as in the effect window. "
    "The units are synchronous, but neither leads. Test that with an `effect_window` around 0.",
    "effect_elsewhere": "The effect window differs from its baseline only because of a peak or "
    "trough at nearby lags. Look at the correlogram, and move `effect_window` there.",
    "locked_to_trials": "Over half of the effect remains when spikes of different trials are "
    "paired, so both units follow an event with fine timing. Leave that time out with `window`.",
}


def _span(window: tuple[float, float]) -> str:
    return f"{1000 * window[0]:g} to {1000 * window[1]:g} ms".replace("-", "−")


def describe(settings: Settings) -> str:
    scales = settings.scales
    text = (
        f"For {describe_pairs(settings.pairs)}, we counted the second unit's spikes at lags of "
        f"{_span(scales.effect_window)} from a spike of the first, in the time when both were "
        f"recorded.{describe_trials(settings)}"
    )
    if settings.window:
        text += f" Only spikes from {_span(settings.window)} around '{settings.align}' were used."
    text += (
        " The count was compared with its exact distribution under interval jitter of the second "
        f"unit in fixed windows of {1000 * scales.jitter:g} ms (Amarasingham et al., 2012; "
        "Platkiewicz et al., 2017), and p was twice the smaller tail."
    )
    if settings.null_model == "auto":
        text += (
            " A p under 0.1 was replaced by that with each of the second unit's bursts moved as a "
            "whole, or by that with the variance widened for the two units' autocorrelations, if "
            "either was larger."
        )
    if settings.null_model == "auto" and scales.effect_window[0] >= 0:
        text += (
            " If the reverse lags or those about 0 showed a peak or gap, such a test was "
            "also repeated with them set aside, and the larger p and the smaller effect were kept."
        )
    text += (
        " The excess over the jitter's mean was corrected for the part of it that jitter leaves "
        "in the window, and divided by the first unit's spikes. Its "
        f"{100 * settings.confidence:g}% limits were a score interval."
    )
    if settings.indices:
        text += (
            " The indices CIS, k', E and S used these extra spikes, and the time in which both "
            "units fired at intervals under 0.5 s."
        )
    elif settings.curves != "none" and 0 <= scales.effect_window[0] < 0.005:
        text += " Transmission gain was also estimated as by Spivak et al. (2022)."
    return text


def _kind(rows: pd.DataFrame, name: str) -> str:
    size = rows["estimate"].abs().median()
    change = "extra" if name == "peak" else "fewer"
    median = "a median of " * (len(rows) > 1)
    return f"{len(rows):,} with a {name} ({median}{size:.2g} {change} spikes for each spike)"


def findings(summary: pd.DataFrame, settings: Settings) -> list[str]:
    rows = summary[summary["statistic"] == "connection"]
    tested = rows[rows["q"].notna()]
    sound = tested[tested["quotable"]]
    found = sound[sound["q"] < settings.alpha]
    what = "pairs" if settings.scales.is_symmetric else "ordered pairs"
    kinds = [
        _kind(part, name)
        for name, part in (
            ("peak", found[found["estimate"] > 0]),
            ("trough", found[found["estimate"] < 0]),
        )
        if len(part)
    ]
    sentences = [
        f"{len(found):,} of {len(sound):,} {what} showed an effect at lags of "
        f"{_span(settings.scales.effect_window)} (q < {settings.alpha:.3g})"
        f"{': ' * bool(kinds)}{' and '.join(kinds)}"
        f"{count_left_out(len(tested) - len(sound), len(rows) - len(tested))}."
    ]
    if len(found):
        best = found.loc[found["estimate"].abs().idxmax()]
        link = "{} with {}" if settings.scales.is_symmetric else "{} to {}"
        where = f" in {best['recording']}" * (rows["recording"].nunique() > 1)
        sentences.append(
            f"The strongest was unit {link.format(best['unit'], best['unit2'])}{where}, at "
            f"{best['estimate']:.3g} spikes for each spike ({100 * settings.confidence:g}% limits "
            f"{best['ci_low']:.3g} to {best['ci_high']:.3g})."
        )
    indices = summary[summary["quotable"] & summary["statistic"].isin(["cis", "k_prime"])]
    if len(indices):
        medians = indices.groupby("statistic")["estimate"].median()
        ratio = f", and the median k' was {medians['k_prime']:.3g}" if "k_prime" in medians else ""
        sentences.append(
            f"The median common input strength was {medians['cis']:.2g} extra spikes a "
            f"second{ratio}."
        )
    warned = tested[~tested["quotable"]]
    twice = warned[has_flag(warned, "duplicate_units")]
    pairs = sorted(
        {(name, *sorted(pair)) for name, *pair in twice[["recording", "unit", "unit2"]].to_numpy()}
    )
    if pairs:
        sentences.append(
            f"{len(pairs)} pair{'s' * (len(pairs) > 1)} of units may be one neuron sorted twice, "
            f"such as {pairs[0][1]} and {pairs[0][2]} of {pairs[0][0]}."
        )
    return sentences
