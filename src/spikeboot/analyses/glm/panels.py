from spikeboot.analyses.core.panels import Panel
from spikeboot.analyses.glm.settings import Settings


def panels(settings: Settings) -> list[Panel]:
    time = f"Time from {settings.align} (s)"
    rates = Panel({"stimulus": "with no recent spike"}, time, "Rate (spikes/s)")
    # A surface has no place among curves on one pair of axes.
    curves = bool(settings.behaviour) and "position" not in settings.behaviour
    behaviour = Panel({"behaviour": "gain"}, "Behaviour", "Rate over its average")
    fit = Panel({"ks": "KS plot"}, "Uniform quantile", "Rescaled interval")
    return [*[rates] * bool(settings.pulse_width), *[behaviour] * curves, fit]
