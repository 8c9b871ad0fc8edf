from spikeboot.analyses.postspike.settings import Settings

TITLE = "Post-spike effects"
REFERENCES = (
    "Perel S, Schwartz AB, Ventura V (2014). Single-snippet analysis for detection of postspike "
    "effects. Neural Computation 26.",
)


def describe(settings: Settings) -> str:
    start, stop = (1000 * edge for edge in settings.effect_window)
    return (
        "EMG was rectified after removing each channel's mean, and averaged around each spike. "
        f"For each spike, the mean from {start:g} to {stop:g} ms was contrasted with the mean of "
        "the two flanking windows, and the mean contrast was tested by single-snippet analysis "
        f"({settings.alternative}, {settings.autocovariances} autocovariances; "
        "Perel et al., 2014). "
        "The contrast expected from the baseline alone was estimated by adding Gaussian jitter "
        f"(SD {1000 * settings.jitter:g} ms) to the spike times, and subtracted."
    )
