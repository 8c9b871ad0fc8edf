"""Work that can't fit in memory is refused before it starts."""

import re
import tracemalloc

import pytest
from projects import make_tables, small_project
from support import ingested, spikeboot

from spikeboot import analyse
from spikeboot.analyses.registry import parse_settings
from spikeboot.pipeline.running.memory import LIMIT_VARIABLE, memory_faults

PSTH = {"method": "bootstrap", "window": [0, 1], "bin_width": 0.005, "resamples": 10_000_000}


@pytest.fixture(autouse=True)
def laptop(monkeypatch):
    monkeypatch.setenv(LIMIT_VARIABLE, "8")


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    folder = tmp_path_factory.mktemp("memory")
    sources = small_project(folder, {}, ["a"])["recordings"]["a"]
    return ingested(folder, **{kind: str(folder / path) for kind, path in sources.items()})


def test_check_and_run_refuse_it_and_say_what_to_lower(tmp_path, capsys):
    small_project(tmp_path, {"psth": PSTH})
    with pytest.raises(SystemExit):
        make_tables(tmp_path)
    for message in (capsys.readouterr().err, spikeboot("check", "-d", tmp_path, succeeds=False)):
        assert re.search(r"10,000,000 need about [\d.]+ GB.* Lower `resamples`.*`bin_w", message)


def test_the_estimate_is_near_the_real_peak(recording, monkeypatch):
    entry = PSTH | {"bin_width": 0.02, "resamples": 100_000, "units": ["0"]}
    analyse(recording, **entry | {"resamples": 100})
    tracemalloc.start()
    analyse(recording, **entry)
    peak = tracemalloc.get_traced_memory()[1] / 1e9
    tracemalloc.stop()
    for limit, is_refused in ((peak / 2, True), (peak * 2, False)):
        monkeypatch.setenv(LIMIT_VARIABLE, str(limit))
        assert bool(memory_faults(recording, parse_settings(entry))) == is_refused


def test_the_count_that_it_advises_fits(recording):
    [fault] = memory_faults(recording, parse_settings(PSTH))
    advised = int(re.search(r"`resamples` to ([\d,]+)", fault)[1].replace(",", ""))
    assert advised >= 500_000
    assert not memory_faults(recording, parse_settings(PSTH | {"resamples": advised}))


def test_a_test_that_only_counts_its_resamples_may_draw_any_number(recording):
    entry = {"method": "permutation", "window": [0, 1], "group": "block", "resamples": 10_000_000}
    assert not memory_faults(recording, parse_settings(entry))
