"""Numbers, paths and sample sheets as people type them."""

import pytest

from spikeboot import InputError
from spikeboot.config.model import load_config
from spikeboot.config.reading import parse_document


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def load(analysis="window: [0, 1]", recording="trials: t.csv", flow=False):
        setting = f" {{method: bootstrap, {analysis}}}"
        if not flow:
            setting = "".join(f"\n    {s}" for s in ("method: bootstrap", *analysis.split("\n")))
        text = f"recordings:\n  r:\n    spikes: s.csv\n    {recording}\nanalyses:\n  a:{setting}\n"
        (tmp_path / "c.yaml").write_text(text, encoding="utf-8")
        return load_config(tmp_path / "c.yaml")

    return load


@pytest.mark.parametrize("flow", [False, True])
@pytest.mark.parametrize(
    "window",
    [
        "-0.4, 0",
        "-0.4,0",
        "[-0.4 0]",
        "[\u22120.4, 0]",
        "[\u20130.4; 0]",
        "-0.4 to 0",
        "[-0.4,\t0]",
    ],
)
def test_a_window(load, window, flow):
    assert load(f"window: {window}", flow=flow).analyses["a"].window == (-0.4, 0)


@pytest.mark.parametrize("count", ["10,000", "10 000", "10'000", "10_000", "1e4"])
def test_thousands(load, count):
    for text, flow in (
        ("window: [0, 1]\nresamples: {}", False),
        ("resamples: {}, window: [0, 1]", True),
    ):
        assert load(text.format(count), flow=flow).analyses["a"].resamples == 10_000


def test_a_source_with_commas_and_a_minus_in_its_numbers_but_not_its_names(load):
    typed = "trials: {path: '1,000', time_unit: samples, rate: 30,000, shift: \u22120,5}"
    trials = load(recording=typed).recordings["r"].trials
    assert (trials.path, trials.rate, trials.shift) == ("1,000", 30_000, -0.5)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"analysis": "window: [-0,4, 0]"}, r"line 8, analyses.a.window: .*Write \[-0.4, 0\]"),
        ({"analysis": "window: [0, 1,000]"}, r"Write \[0, 1000\]"),
        ({"analysis": "window: -0,4 0"}, "decimal points"),
        ({"recording": "trials: {path: t.csv, shift: 1,250}"}, "Write 1250 or 1.250"),
        ({"recording": "\ttrials: t.csv"}, "line 4.*not tabs:\n      trials: t.csv"),
        ({"recording": r'trials: "raw\day1.csv"'}, r"line 4.*\n    trials: 'raw\\day1.csv'"),
        ({"recording": "trials:t.csv"}, "line 4.*\n    trials: t.csv"),
        ({"recording": "exclude: [[30, 10]]"}, r"line 4, recordings.r.exclude.0: give"),
        ({"recording": "exclude: {path: e.csv, rate: x}"}, r"recordings.r.exclude.rate: "),
    ],
)
def test_what_is_not_read_is_shown_corrected(load, given, message):
    with pytest.raises(InputError, match=message):
        load(**given)


@pytest.mark.parametrize("path", [r"raw\trials.csv", r"raw\new\run1\batch\0.csv"])
def test_a_windows_path_in_double_quotes(path):
    for text in (path, path.replace("\\", "\\\\")):
        assert parse_document(f'trials: "{text}"', "c").content == {"trials": path}


def test_a_sample_sheet_with_na_exclude_and_signals(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.csv").write_text(
        "recording,spikes,spikes.shift,signals,signals.rate,exclude,exclude_reason\n"
        'a,a.csv,NA,lfp.npy,1000,"[[10, 30]]",chewing\n'
        "b,b.csv,1,NA,1000,10-30; 50-60,\n"
        "NA,c.csv,,N/A,#N/A,bad.csv,\n"
        'd,d.csv,,,,"{unit: 7}",\n'
        "e,e.csv,,,,NA,\n"
    )
    a, b, c, d, e = load_config(overrides={"recordings": "s.csv"}).recordings.values()
    assert (a.spikes.shift, a.signals.path, a.signals.rate) == (0, "lfp.npy", 1000)
    assert [(x.start, x.stop) for x in a.exclude + b.exclude] == [(10, 30), (10, 30), (50, 60)]
    assert b.signals is c.signals is e.exclude is None
    assert (c.exclude.path, d.exclude[0].unit) == ("bad.csv", "7")
