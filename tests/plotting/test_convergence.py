"""The convergence figure can be read whatever the p-values are."""

import pandas as pd
import pytest
from figure_faults import drawn_texts, faults

from spikeboot.plotting.convergence import draw_convergence
from spikeboot.plotting.gathered import gathering
from spikeboot.plotting.settings import FigureSettings


@pytest.mark.parametrize("trace", [(0.04, 0.05), (0.9, 1), (0.004, 1e-5)])
def test_the_axis_of_p_has_a_scale_and_holds_the_trace(trace):
    traces = pd.DataFrame([{"quantity": "p", "drawn": (250, 100_000), "trace": trace}])
    with gathering(FigureSettings(), simulated=True) as (figure_set, figures):
        draw_convergence(traces.assign(converged=False), figure_set)
    figure = figures["convergence"]
    low, high = figure.axes[0].get_ylim()
    assert low < min(trace) < max(trace) < high
    texts = {text.get_text() for text in drawn_texts(figure)}
    assert {"1", "0.1", "100,000", "not converged"} <= texts
    assert faults(figure) == []
