import warnings

import pytest
from figure_faults import faults

from spikeboot.plotting.figure_set import figure_set
from spikeboot.plotting.saving.layout import finish_figure
from spikeboot.plotting.settings import FigureSettings
from spikeboot.plotting.style import new_figure, styled


def test_letters_that_no_font_has_get_one_note_and_other_warnings_pass(tmp_path, caplog):
    with (
        pytest.warns(UserWarning, match="another") as caught,
        figure_set(tmp_path / "it", FigureSettings(vector="svg"), simulated=False) as figures,
    ):
        figure = new_figure()
        figure.subplots().set_title("神経 \U0010fffd")
        figures.save(figure, "unit", caption="")
        warnings.warn("another", stacklevel=1)
    assert len(caught) == len(caplog.records) == 1
    assert "神経" in (tmp_path / "it/unit.svg").read_text(encoding="utf-8")


def test_the_check_of_figures_sees_each_kind_of_fault():
    figure = new_figure(3, 2)
    wide, _ = figure.subplots(1, 2, width_ratios=[20, 1])
    wide.set_xticks([0.5, 0.51], ["one", "two"])
    figure.text(0.9, 0.5, "far too long to fit")
    with styled():
        finish_figure(figure, simulated=False)
    assert {fault.partition(":")[0] for fault in faults(figure)} == {"clipped", "overlap", "sliver"}
