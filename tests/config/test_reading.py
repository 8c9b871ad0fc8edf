"""The config and the sample sheet, as people save them."""

import openpyxl
import pytest

from spikeboot import InputError
from spikeboot.config.reading import parse_document, read_document
from spikeboot.config.sample_sheet import read_sample_sheet
from spikeboot.ingest.settings import RecordingSources

CONFIG = "recordings:\n  journée 1:\n    spikes: {path: 'raw/a.csv', rate: 1e3}\n"
CONTENT = {"recordings": {"journée 1": {"spikes": {"path": "raw/a.csv", "rate": "1e3"}}}}
SHEET = "recording,spikes,emg,emg.rate\n007,é.csv,a.npy,2000.5\nNA,b.csv,,\n"
RECORDINGS = {
    "007": {"spikes": "é.csv", "emg": {"path": "a.npy", "rate": 2000.5}},
    "NA": {"spikes": "b.csv"},
}


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return write


def validated(recordings):
    return {name: RecordingSources.model_validate(one) for name, one in recordings.items()}


@pytest.mark.parametrize(
    "saved",
    [
        *(CONFIG.encode(name) for name in ("utf-8-sig", "utf-16", "cp1252")),
        CONFIG.replace("\n", "\r\n"),
        CONFIG.replace("\n", "\r"),
        CONFIG.replace(" ", "\u00a0"),
        CONFIG.replace("é", "e\u0301"),
        CONFIG.replace("'raw/a.csv'", "“raw/a.csv”"),
        "---\n" + CONFIG.replace("\n", "  # note\n\t\n"),
    ],
)
def test_a_config_as_people_save_it(write, saved):
    assert read_document(write("c.yaml", saved)).content == CONTENT


@pytest.mark.parametrize(
    ("saved", "message"),
    [
        ("a:\n\tb: 1\n", "line 2.*not tabs"),
        ("```yaml\na: 1\n```\n", "line 1.*code fence"),
        ('a: "C:\\data"\n', "line 1.*single quotes"),
        ("a: {path: u{unit}.txt}\n", "line 1.*in quotes"),
        ("a: 1\n\n\na: 2\n", "line 4.*given twice"),
        ("a: 1\nb: клетка\n".encode("cp1251"), "line 2.*save it as plain UTF-8"),
        ("a: *missing\n", "line 1.*not valid YAML"),
    ],
)
def test_a_config_that_cannot_be_read(write, saved, message):
    with pytest.raises(InputError, match=message):
        read_document(write("c.yaml", saved))


def test_ids_stay_as_typed():
    typed = ["007", "010", "1.0", "1e3", "2024_01", "NA", "no", "m1.day-2", "2024-03-10", "1:30"]
    content = parse_document("".join(f"{one}: {one}\n" for one in typed), "c").content
    assert list(content) == list(content.values()) == typed


def test_aliases_and_merges():
    text = "a: &a {x: 1, y: 2}\nb: *a\nc: {y: 3, <<: *a}\n"
    shared = {"x": "1", "y": "2"}
    assert parse_document(text, "c").content == {"a": shared, "b": shared, "c": shared | {"y": "3"}}


def test_a_tag_runs_nothing():
    assert parse_document("a: !!python/object/apply:abs [-1]", "c").content == {"a": ["-1"]}


@pytest.mark.parametrize(
    "text",
    [
        "a: " + "[" * 100 + "]" * 100,
        "a: &a [*a]",
        "a: &a {<<: *a}",
        "a0: &a0 [x]\n" + "".join(f"a{i}: &a{i} [{f'*a{i - 1}, ' * 9}]\n" for i in range(1, 12)),
        "a0: &a0 [x]\n" + "".join(f"a{i}: &a{i} [*a{i - 1}]\n" for i in range(1, 200)),
    ],
    ids=["brackets", "itself", "merges itself", "a billion aliases", "a chain of aliases"],
)
def test_nesting_and_aliases_are_limited(text):
    with pytest.raises(InputError, match=r"line \d+.* 32 deep"):
        parse_document(text, "c")


@pytest.mark.parametrize(
    "saved",
    [
        SHEET,
        SHEET.encode("cp1252"),
        SHEET.replace(",", "\t").encode("utf-16"),
        SHEET.replace(",", ";").replace("2000.5", "2000,5"),
        "Sessions of 2024\n\n" + SHEET + ",,,\n",
        SHEET.replace("recording,spikes,emg,emg.rate", "Recording, Spikes ,EMG,EMG.Rate"),
        SHEET.replace("\n", ",Notes\n", 1).replace("5\n", "5,noisy\n").replace(",,\n", ",,,\n"),
    ],
)
def test_a_sample_sheet_as_people_save_it(write, saved):
    assert validated(read_sample_sheet(str(write("s.csv", saved)))) == validated(RECORDINGS)


def test_a_sample_sheet_in_excel_with_lists(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["recording", "emg", "emg.rate", "emg.channels", "emg.columns.time"])
    book.active.append([1, "a.npy", 2000, "FDI, APB", 1])
    book.save(tmp_path / "s.xlsx")
    emg = validated(read_sample_sheet(str(tmp_path / "s.xlsx")))["1"].emg
    assert (emg.rate, emg.channels, emg.columns) == (2000, ["FDI", "APB"], {"time": "1"})


@pytest.mark.parametrize(
    ("saved", "message"),
    [
        ("recording,spikes\na,s.csv\n\na,t.csv\n", "line 4.*came before"),
        ("recording,spikes,trails\na,s.csv,t.csv\n", "line 2.*Did you mean 'trials'"),
        ("recording,spikes,time_unit\na,s.csv,ms\n", "unknown key 'time_unit'"),
        ("recording,spikes,spike.shift\na,s.csv,1\n", "unknown key 'spike'"),
        ("session,spikes\na,s.csv\n", "add a column 'recording'"),
        ("recording\temg\temg.rate\na\te.npy\t2,000\n", "'2,000' is unclear.*decimal points"),
    ],
)
def test_faults_in_a_sample_sheet(write, saved, message):
    with pytest.raises(InputError, match=message):
        read_sample_sheet(str(write("s.csv", saved)))
