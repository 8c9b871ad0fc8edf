from spikeboot.analyses.core.panels import MS, Panel
from spikeboot.analyses.place_field.settings import Settings


def panels(settings: Settings) -> list[Panel]:
    since = "Time since the last spike (ms)"
    return [
        Panel({"spatial": "field"}, "Position (tracking units)", "Rate (spikes/s)"),
        Panel({"temporal": "factor"}, since, "Factor on the rate", x_scale=MS),
    ]
