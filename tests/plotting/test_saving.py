"""The quick way of saving gives what Matplotlib's own does."""

import numpy as np
import pypdfium2
import pytest
from figure_faults import faults
from matplotlib.text import Text
from PIL import Image
from scipy.ndimage import gaussian_filter

from spikeboot.plotting.figure_set import figure_set
from spikeboot.plotting.saving.layout import finish_figure
from spikeboot.plotting.saving.patching import KNOWN_VERSION
from spikeboot.plotting.saving.png import write_png
from spikeboot.plotting.saving.shortcuts import while_building, while_saving
from spikeboot.plotting.settings import FigureSettings
from spikeboot.plotting.style import letter_panels, new_figure, styled


def of_every_kind():
    rng, figure = np.random.default_rng(0), new_figure(6, 4)
    lines, image, mesh, dots, log = (figure.add_subplot(2, 3, n) for n in range(1, 6))
    polar = figure.add_subplot(2, 3, 6, projection="polar")
    lines.plot([0, 1, np.nan, 3, 4], "o--", label="a line")
    lines.fill_between([0, 4], [0, 1], [1, 9], alpha=0.3, hatch="//")
    lines.set(ylim=(0, 5), ylabel="Rate (µV)", title="Two\nlines")
    lines.legend()
    lines.text(1, 0, "██", alpha=0.5)
    figure.colorbar(image.imshow(rng.random((4, 6)), interpolation="nearest"))
    image.set_xticks([0, 3], ["first office", "Ωж"], rotation=30, ha="right")
    mesh.pcolormesh(rng.random((5, 5)))
    mesh.pcolormesh([0, 1, 2], [0, 1], [[0, 1]], cmap="Reds", rasterized=True)
    dots.plot(*rng.normal(size=(2, 300)), "|", ms=4)
    dots.plot(*rng.normal(size=(2, 50)), ".", rasterized=True)
    dots.scatter(*rng.normal(size=(2, 20)), s=np.arange(20) * 5, c="k")
    dots.set(xlim=(-1, 1))
    dots.grid(which="both")
    dots.minorticks_on()
    dots.tick_params(length=6, labelsize=5, right=True)
    mesh.sharex(lines)
    mesh.secondary_xaxis("top")
    log.vlines([1, 10, 300], 0, [1e7, 2e7, 3e7])
    log.set_xscale("log")
    log.xaxis.set_major_formatter("{x:g}")
    polar.plot([0, 2, 4], [1, 3, 1], lw=4)
    polar.set_ylim(0, 2)
    letter_panels([lines, image])
    return figure


def ink(picture):
    """Blurred, since text may move by half a pixel."""
    return gaussian_filter(np.asarray(picture.convert("RGB"), dtype=float), (3, 3, 0))


def page_of(path):
    return pypdfium2.PdfDocument(path)[0]


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("figures")
    with figure_set(folder / "quick", FigureSettings(), simulated=True) as figures:
        figures.save(of_every_kind(), "it", caption="")
    with styled():
        finish_figure(plain := of_every_kind(), simulated=True)
        for ending in ("png", "pdf"):
            plain.savefig(folder / f"it.{ending}")
    return folder / "quick", folder


def test_the_pinned_matplotlib_takes_the_quick_way():
    assert KNOWN_VERSION


def test_the_png_is_matplotlibs(saved):
    quick, plain = (Image.open(folder / "it.png") for folder in saved)
    assert quick.info["dpi"] == plain.info["dpi"]
    assert np.abs(ink(quick) - ink(plain)).max() < 20


def test_the_pdf_is_matplotlibs_and_its_text_is_text(saved):
    pages = [page_of(folder / "it.pdf") for folder in saved]
    quick, plain = (ink(page.render(150 / 72).to_pil()) for page in pages)
    assert np.abs(quick - plain).max() < 40
    assert np.abs(quick - plain).mean() < 0.5
    quick, plain = (page.get_textpage().get_text_range().split() for page in pages)
    assert quick == plain
    assert {"(µV)", "Ωж", "office"} <= set(quick)


def test_shortcuts_change_no_pixel_and_end_with_their_context():
    def pixels():
        finish_figure(figure := of_every_kind(), simulated=False)
        figure.canvas.draw()
        return np.array(figure.canvas.buffer_rgba())

    usual = Text._get_layout
    with styled():
        with while_building(), while_saving():
            quick = pixels()
        assert Text._get_layout is usual
        np.testing.assert_array_equal(quick, pixels())


def test_a_png_holds_its_pixels(tmp_path):
    pixels = np.random.default_rng(0).integers(256, size=(7, 5, 4), dtype=np.uint8)
    write_png(tmp_path / "it.png", pixels, 150)
    np.testing.assert_array_equal(Image.open(tmp_path / "it.png"), pixels)


@pytest.mark.parametrize("limits", [(0.256, 0.381), (-0.0031, -0.0019), (10_200, 11_400)])
def test_long_numbers_do_not_run_into_each_other(limits):
    with styled():
        axes = (figure := new_figure(2, 2)).subplots()
        axes.set_xlim(limits)
        axes.locator_params(axis="x", nbins=6)
        finish_figure(figure, simulated=False)
    assert faults(figure) == []
    assert np.sum((axes.get_xticks() >= limits[0]) & (axes.get_xticks() <= limits[1])) >= 2
