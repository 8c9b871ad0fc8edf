import pytest

from spikeboot import InputError
from spikeboot.config.model import load_config

RECORDINGS = "recordings:\n  007: {spikes: s.csv, emg: {path: e.npy, rate: 1e3}}\n"


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def load(text):
        (tmp_path / "config.yaml").write_text(text)
        return load_config(tmp_path / "config.yaml")

    return load


def test_ids_stay_as_typed_and_defaults_flow_down(load):
    config = load(
        RECORDINGS + "resamples: 1e4\nanalyses:\n"
        "  a: {method: postspike, units: [010, no, 1e3, 2024_01]}\n"
        "  b: {method: postspike, resamples: auto}\n"
    )
    assert config.recordings_of("a") == ["007"]
    assert config.analyses["a"].units == ["010", "no", "1e3", "2024_01"]
    assert [settings.resamples for settings in config.analyses.values()] == [10_000, "auto"]


@pytest.mark.parametrize(
    ("analyses", "message"),
    [
        ("a: {method: postspike, jiter: 1}", "line 4, analyses.a: unknown key 'jiter'.*'jitter'"),
        ("a: {method: postspik}", "Did you mean 'postspike'"),
        ("a: {method: postspike, resamples: 0}", "analyses.a.resamples: give 'auto'"),
        ("a: {method: postspike, recordings: [07]}", "no recording '07'"),
        ("tables: {method: postspike}", "built-in target"),
        ("a: {method: postspike, method: postspike}", "given twice"),
        ("a: {method: postspike", "not valid YAML"),
    ],
)
def test_faults_name_their_place_and_fix(load, analyses, message):
    with pytest.raises(InputError, match=message):
        load(f"{RECORDINGS}analyses:\n  {analyses}\n")


def test_a_sample_sheet_gives_the_same_recordings(load, tmp_path):
    (tmp_path / "sheet.csv").write_text("recording,spikes,emg,emg.rate\n007,s.csv,e.npy,1000\n")
    assert load("recordings: sheet.csv").recordings == load(RECORDINGS).recordings
