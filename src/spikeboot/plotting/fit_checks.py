"""The two panels that show a point-process model's goodness of fit."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from spikeboot.plotting.style import BLUE, GREY, PALE


def plot_ks(axes: Axes, curve: pd.DataFrame) -> None:
    """One unit's `ks` curve, over the band that holds a true model's."""
    axes.fill_between(
        curve["x"],
        curve["band_low"],
        curve["band_high"],
        color=PALE,
        linewidth=0,
        label="a true model",
    )
    axes.plot([0, 1], [0, 1], color=GREY, linewidth=0.6)
    axes.plot(curve["x"], curve["estimate"], color=BLUE, label="observed")
    # The curve can bulge to either side of the diagonal.
    above = (curve["estimate"] - curve["x"]).mean() > 0
    axes.legend(loc="lower right" if above else "upper left", handlelength=1.2)
    axes.set(xlim=(0, 1), ylim=(0, 1), xlabel="Expected quantile", ylabel="Rescaled interval")


def plot_autocorrelation(axes: Axes, curve: pd.DataFrame) -> None:
    """One unit's `autocorrelation` curve, over a true model's pointwise limits."""
    if curve["ci_low"].notna().any():
        axes.axhspan(curve["ci_low"].min(), curve["ci_high"].max(), color=PALE, linewidth=0)
    axes.axhline(0, color=GREY, linewidth=0.6)
    axes.vlines(curve["x"], 0, curve["estimate"], color=BLUE, linewidth=0.8)
    axes.plot(curve["x"], curve["estimate"], "o", color=BLUE, markersize=2.5)
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    axes.set(xlabel="Lag (intervals)", ylabel="Autocorrelation")
