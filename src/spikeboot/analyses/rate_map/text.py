import pandas as pd

from spikeboot.analyses.rate_map.settings import Settings
from spikeboot.analyses.shared.response_text import count_left_out, count_significant

TITLE = "Rate maps"
REFERENCES = (
    "Skaggs WE, McNaughton BL, Gothard KM, Markus EJ (1993). An information-theoretic approach to "
    "deciphering the hippocampal code. Advances in Neural Information Processing Systems 5.",
    "Langston RF, Ainge JA, Couey JJ, Canto CB, Bjerknes TL, Witter MP, Moser EI, Moser MB (2010). "
    "Development of the spatial representation system in the rat. Science 328.",
    "Kropff E, Carmichael JE, Moser MB, Moser EI (2015). Speed cells in the medial entorhinal "
    "cortex. Nature 523.",
)
NULL_MODELS = {"shift": ""}
GLOSSARY = {
    "spatial_information": "How much a spike tells about the variable, in bits. Few spikes make it "
    "larger, so judge it by its p-value.",
    "excess_information": "The information less its mean after shifts, in bits a spike.",
    "stability": "The correlation between the maps of the first and second halves of the time.",
    "vector_length": "How much of the firing is in one direction, from 0 to 1.",
    "speed_score": "The correlation between speed and the rate. Its test is two-sided.",
    "grid_score": "How much more the map's autocorrelogram repeats at 60° than at 30°, from −2 to "
    "2.",
    "field_centre": "The centre of mass of the highest field above half its height, in the "
    "variable's units.",
    "field_width": "That field's full width at half its height. In two dimensions, the diameter of "
    "a circle of the same area.",
    "mean_rate": "Spikes a second in the time that was used.",
    "peak_rate": "The map's highest rate, in spikes a second.",
    "not_observed": "The unit was not being recorded at any time when the variable was known.",
    "no_spikes": "The unit has no spikes in the time that was used.",
    "too_few_spikes": "The unit has under 10 spikes in the time that was used.",
    "no_field": "The information is no more than chance, so there is no field to measure.",
    "silent_half": "The unit has no spikes in one half of the time.",
    "halves_apart": "Under 3 bins were visited in both halves of the time.",
    "few_shifts": "The variable changes so slowly, or the time is so short, that there are under "
    "100 distinct shifts. The test is weak, and can't tell tuning from drift.",
    "regular_laps": "The behaviour repeats so regularly that a shift moves the unit's field "
    "without blurring it. A large p doesn't show that the unit is untuned: it follows either the "
    "variable or the time in the lap.",
    "unvisited_directions": "Over a tenth of the directions were never visited, which lengthens "
    "the vector of an untuned unit. Use fewer `bins` if they are scattered.",
    "few_visits": "The field's spikes come from under 4 stretches of time, too few for limits.",
    "shared_drift": "Shifts of the whole recording alone would call this significant, but slow "
    "changes in both the rate and the behaviour can explain it. The p-value allows for that.",
    "long_silence": "The unit is silent for a stretch in which its map predicts over a quarter of "
    "its spikes, which lowers its rates. If it was not held then, `exclude` that time.",
    "several_fields": "Other fields pass half the height of the highest, which is measured.",
    "field_at_edge": "The field reaches the edge of what was visited. Its centre and width are "
    "those of the part inside.",
    "stray_samples": "Some position samples were far beyond the rest, as a tracker's code for a "
    "lost animal is, and counted as lost.",
}
_CLAIMS = {
    "stability": "have a map that is stable between the two halves of the time",
    "vector_length": "prefer one direction",
    "speed_score": "have a rate that rises or falls with speed",
    "grid_score": "have a higher grid score than chance",
}


def axis_name(settings: Settings) -> str:
    name = settings.variable
    if name.casefold() == "heading" and settings.period in (None, 360):
        return "Heading (°)"
    usual = {"position": "Position (tracking units)", "speed": "Speed (tracking units/s)"}
    return usual.get(name.casefold(), name)


def _maps(settings: Settings) -> str:
    bins = settings.bins
    count = (
        f"{bins} bins along its range" if isinstance(bins, int) else "{} by {} bins".format(*bins)
    )
    sd = "1.5 bins" if settings.smoothing is None else f"{settings.smoothing:g} units"
    smoothed = f", each smoothed by a Gaussian with an SD of {sd}" * (settings.smoothing != 0)
    slow = f", speeds below {settings.min_speed:g} tracking units/s" * bool(settings.min_speed)
    return (
        f"Each unit's rate was mapped against {settings.variable} in {count}, as spike counts "
        f"over time spent{smoothed}. Unvisited bins were left empty. Tracking gaps over "
        f"{settings.max_gap:g} s{slow} and times when the unit was not recorded were left out."
    )


def _statistics(settings: Settings) -> str:
    variable = settings.variable.casefold()
    circular = variable == "heading" or settings.period is not None
    sentences = {
        "stability": "Stability was the correlation between maps of the two halves of the time.",
        "vector_length": "Vector length was that of the unsmoothed rates." * circular,
        "speed_score": "The speed score was the correlation of speed with the rate, smoothed by a "
        "Gaussian with an SD of 250 ms (Kropff et al., 2015)." * (variable == "speed"),
        "grid_score": "In an open field, the grid score was the best over expanding rings of the "
        "map's autocorrelogram (Langston et al., 2010)."
        * (variable == "position" and not circular),
        "field": "For units with significant information, the field was the region around the peak "
        f"above half its height; {100 * settings.confidence:g}% limits on its centre and width "
        "came from a bootstrap of 30 stretches of time." * (variable != "speed"),
    }
    wanted = sentences if settings.statistics is None else settings.statistics
    return "".join(f" {text}" for name, text in sentences.items() if text and name in wanted)


def describe(settings: Settings) -> str:
    most = settings.max_resamples if settings.resamples == "auto" else settings.resamples
    return (
        f"{_maps(settings)} Information was in bits a spike (Skaggs et al., 1993)."
        f"{_statistics(settings)} For tests, the times used were joined end to end and the spikes "
        "shifted circularly, in steps over which the variable's autocorrelation fell to 0.95, or "
        f"longer ones if it drifted. Every such shift was used, or {most:,} at most. To allow for "
        "drift, a p-value of 0.2 or less (other than a grid score's) was replaced by that from "
        "shifts within each eighth of the time, if that was larger."
    )


def findings(summary: pd.DataFrame, settings: Settings) -> list[str]:
    claims = {"spatial_information": f"carry information about {settings.variable}"} | _CLAIMS
    present = set(summary["statistic"])
    return [
        count_significant(summary, statistic, settings.alpha, claim)
        for statistic, claim in claims.items()
        if statistic in present
    ] + _fields(summary, settings.alpha)


def _fields(summary: pd.DataFrame, alpha: float) -> list[str]:
    tuned = summary.query("statistic == 'spatial_information' and quotable and q < @alpha")
    widths = summary.query("statistic == 'field_width' and status == 'ok'")
    widths = widths.merge(tuned[["recording", "unit"]])
    sound = widths[widths["quotable"]]
    if not len(sound):
        return []
    whose = (
        "field of 1 unit has a"
        if len(sound) == 1
        else f"fields of {len(sound)} units have a median"
    )
    width, unit = sound["estimate"].median(), sound["estimate_unit"].iloc[0]
    size = f"{width:.3g}°" if unit == "degrees" else f"{width:.3g} {unit}"
    sentence = f"The {whose} width of {size}{count_left_out(len(widths) - len(sound))}"
    return [sentence.removesuffix(".") + "."]
