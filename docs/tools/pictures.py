"""Draws the manual's pictures, from the tour's results. Run it with `make pictures`."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from PIL import Image

import spikeboot
from spikeboot.files import read_json
from spikeboot.locations import BUNDLE
from spikeboot.plotting.figure_set import figure_set
from spikeboot.plotting.settings import FigureSettings
from spikeboot.plotting.style import BLUE, GREY, INK, PALE, VERMILION, letter_panels, new_figure

PICTURES = BUNDLE / "docs/pictures"
FROM_THE_TOUR = {
    "bootstrap": ("reach_psth", "unit"),
    "clustering": ("reach_sites", "population"),
    "coherence": ("muscle_rhythm", "unit"),
    "correlogram": ("circuit_connections", "unit"),
    "decoding": ("reach_decoding", "population"),
    "glm": ("scene_glm", "unit"),
    "information": ("reach_information", "unit"),
    "permutation": ("reach_choices", "unit"),
    "place_field": ("track_fields", "unit"),
    "postspike": ("muscle_effects", "unit"),
    "rate_map": ("arena_maps", "unit"),
    "response": ("flash_responses", "unit"),
    "synchrony": ("v1_synchrony", "population"),
    "tuning": ("reach_tuning", "unit"),
    "tuning_comparison": ("reach_grips", "unit"),
}
"""For each page, an analysis and the kind of figure of which the first is taken."""
_UNITS, _TRIALS, _BLOCK = 400, 120, 30


def keep(png: Path, name: str) -> None:
    PICTURES.mkdir(exist_ok=True)
    with_palette(Image.open(png).convert("RGB")).save(PICTURES / f"{name}.png", optimize=True)


def with_palette(picture: Image.Image) -> Image.Image:
    """A third of the size. Like colours become their commonest, so lines and fills keep theirs."""
    small = picture.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    pixels = pd.DataFrame(np.asarray(picture).reshape(-1, 3), columns=["r", "g", "b"])
    counts = pixels.assign(entry=np.asarray(small).ravel()).value_counts().reset_index()
    commonest, palette = counts.drop_duplicates("entry"), np.zeros((256, 3), np.uint8)
    palette[commonest["entry"]] = commonest[["r", "g", "b"]]
    small.putpalette(palette.tobytes())
    return small


def fooled_shuffle() -> Figure:
    """Units that only drift, in a session of four blocks."""
    rng, trial = np.random.default_rng(1), np.arange(_TRIALS)
    second = trial // _BLOCK % 2 == 1
    rates = 10 * np.exp(rng.normal(0, 0.04, (_UNITS, _TRIALS)).cumsum(axis=1))
    counts, times = rng.poisson(rates), np.append(trial[~second], trial[second])
    options = {"times": times, "n_resamples": 999, "rng": 1}
    p = {
        null: np.array(
            [
                spikeboot.permutation_test(
                    (unit[~second], unit[second]), null_model=null, **options
                ).p
                for unit in counts
            ]
        )
        for null in ("shuffle", "auto")
    }
    figure = new_figure(height=2.6)
    example, *histograms = figure.subplots(1, 3, width_ratios=[1.6, 1, 1])
    fooled = np.flatnonzero(p["shuffle"] < 0.05)
    unit = fooled[np.argsort(p["auto"][fooled])[len(fooled) // 2]]  # a typical one of those
    for name, own, colour in (("A", ~second, BLUE), ("B", second, VERMILION)):
        example.plot(trial[own], counts[unit, own], ".", color=colour, label=f"condition {name}")
    example.plot(trial, rates[unit], color=INK, label="true rate")
    title = f"shuffle: p = {p['shuffle'][unit]:.1g}; auto: p = {p['auto'][unit]:.1g}"
    example.set(xlabel="Trial", ylabel="Spikes", title=title, ylim=(0, 1.3 * counts[unit].max()))
    example.legend(ncols=3, loc="upper center", columnspacing=0.8, handletextpad=0.2)
    histograms[1].sharey(histograms[0])
    for axes, (null, values) in zip(histograms, p.items(), strict=True):
        bars = axes.hist(values, np.linspace(0, 1, 21), color=PALE, edgecolor=GREY, linewidth=0.4)[
            2
        ]
        bars[0].set_facecolor(INK)
        axes.set(
            xlabel="p", ylabel="Units", title=f"{null}: {np.mean(values < 0.05):.0%} under 0.05"
        )
    letter_panels([example, *histograms])
    return figure


def main() -> None:
    for page, (analysis, kind) in FROM_THE_TOUR.items():
        folder = BUNDLE / "results/analyses" / analysis / "figures"
        first = next(one for one in read_json(folder / "index.json") if one["kind"] == kind)
        keep(folder / first["file"], page)
    with TemporaryDirectory() as scratch:
        with figure_set(
            Path(scratch, "it"), FigureSettings(vector="none"), simulated=True
        ) as figures:
            figures.save(fooled_shuffle(), "nulls", caption="")
        keep(Path(scratch, "it/nulls.png"), "nulls")


if __name__ == "__main__":
    main()
