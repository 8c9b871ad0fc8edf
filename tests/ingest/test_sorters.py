"""What spike sorters write: Phy, Neurosuite and MClust."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from spikeboot.ingest.readers.sorters.sorted_ticks import by_cluster


def test_kilosort_labels_and_a_params_file_that_is_never_run(lab):
    lab.write("ks/params.py", "open('ran', 'w')\nsample_rate = 30000.0  # Hz\n")
    np.save("ks/spike_times.npy", np.array([[30000], [60000], [90000]], np.uint64))
    np.save("ks/spike_templates.npy", np.array([0, 1, 2]))
    lab.write("ks/cluster_KSLabel.tsv", "cluster_id\tKSLabel\n0\tgood\n1\tmua\n2\tgood\n")
    lab.write("ks/cluster_group.tsv", "cluster_id\tgroup\n2\tnoise\n")
    assert lab.trains("ks") == {"0": [1], "1": [2]}
    assert lab.trains({"path": "ks", "keep": {"KSLabel": "mua"}}) == {"1": [2]}
    assert not Path("ran").exists()


def test_keeping_by_a_label_does_not_bring_back_noise(lab):
    lab.write("ks/params.py", "sample_rate = 10\n")
    np.save("ks/spike_times.npy", [10, 20])
    np.save("ks/spike_clusters.npy", [0, 1])
    lab.write("ks/cluster_info.tsv", "cluster_id\tKSLabel\tgroup\n0\tgood\t\n1\tgood\tnoise\n")
    assert lab.trains({"path": "ks", "keep": {"KSLabel": "good"}}) == {"0": [1]}
    assert lab.trains({"path": "ks", "keep": {"group": "noise"}}) == {"1": [2]}


def phy(lab, times=(30000, 60000, 90000, 120000), **tables):
    lab.write("ks/params.py", "sample_rate = np.float64(30000.0)\r\n")
    np.save("ks/spike_times.npy", times)
    np.save("ks/spike_clusters.npy", [0, 0, 1, 1])
    for name, text in tables.items():
        lab.write(f"ks/cluster_{name}.tsv", text.replace(" ", "\t").replace(";", "\n") + "\n")
    return "ks"


@pytest.mark.parametrize("copy", ["group_backup", "group - Copy", "Group_old", "info", "a"])
def test_no_other_file_overrides_or_adds_to_the_curation(lab, copy):
    stale = {copy: "cluster_id group depth;0 noise 5;1 good 7"}
    path = phy(lab, group="cluster_id group;0 good", **stale)
    lab.write("ks/._cluster_group.tsv", b"\0\5\x16\7")
    assert lab.read(spikes=path).units.values.tolist() == [["0", "good", 5], ["1", "unsorted", 7]]
    assert list(lab.trains({"path": path, "keep": {"group": "good"}})) == ["0"]


def test_a_backup_is_no_curation(lab):
    labels = "cluster_id KSLabel;0 good;1 mua"
    path = phy(lab, group=labels, KSLabel=labels, group_backup="cluster_id group;1 good")
    lab.refuses(r"`keep: \{KSLabel: good\}`", spikes={"path": path, "keep": {"group": "good"}})


@pytest.mark.parametrize(
    ("stored", "options", "first"),
    [
        ([0.5, 0.75, 2.25, 3.0], {}, 0.5),
        ([1.0, 2.0, 3.0, 4.0], {}, 1),
        ([3e4, 6e4, 9e4, 12e4], {}, 1),
        ([3e4, 6e4, 9e4, 12e4], {"time_unit": "s"}, 1),
        ([0.5, 500, 900, 2000], {"time_unit": "s"}, 0.5),
        ([1.5, 500, 900, 2000], {"time_unit": "samples", "rate": 3e4}, 5e-5),
    ],
)
def test_phy_times_in_seconds_are_not_divided_again(lab, stored, options, first):
    assert lab.trains({"path": phy(lab, stored)} | options)["0"][0] == approx(first)


def test_phy_times_that_could_be_either_are_refused(lab):
    lab.refuses("`time_unit: s`", spikes=phy(lab, [0.5, 500, 900, 2000]))


def test_real_kilosort_output(lab, data):
    path = data / "kilosort4"
    lab.refuses("KSLabel: good", spikes={"path": path, "keep": {"group": "good"}})
    good = lab.trains({"path": path, "keep": {"KSLabel": "good"}})
    assert len(good) == (path / "cluster_KSLabel.tsv").read_text().count("good")
    dropped = lab.notes("spikes")["dropped"]
    assert len(good) + dropped.pop("units_not_kept") == 403
    assert sum(map(len, good.values())) + sum(dropped.values()) == 290_360


XML = "<p><acquisitionSystem><samplingRate>10</samplingRate></acquisitionSystem></p>"


@pytest.mark.parametrize(
    ("name", "xml"),
    [
        ("base.{kind}.{n}", "base.xml"),
        ("base.{n}.{kind}", "base.xml"),
        ("day.2.{kind}.{n}", "day.2.xml"),
        ("BASE.{KIND}.{n}", "BASE.XML"),
    ],
)
def test_neurosuites_file_names(lab, name, xml):
    lab.write(f"s/{xml}", XML)
    for n in (1, 2):
        for kind, text in {"res": f"{n}\n20\n30\n", "clu": "3\n2\n0\n2\n"}.items():
            file = name.format(kind=kind, KIND=kind.upper(), n=n)
            lab.write(f"s/{file}", text)
            lab.write(f"s/._{file}", b"\0\5\x16\7")
    for path in ("s", f"s/{xml}"):
        assert lab.trains(path) == {"1/2": [0.1, 3], "2/2": [0.2, 3]}
        assert lab.notes("spikes")["dropped"]["spikes_of_units_not_kept"] == 2
    assert lab.read(spikes=f"s/{file}").units.values.tolist() == [["2", 2, "good"]]


def test_a_neurosuite_group_saved_under_both_names_counts_once(lab):
    lab.write("s/base.xml", XML)
    for name in ("base.{}.1", "base.1.{}", "base.{}"):
        lab.write("s/" + name.format("res"), "10\n")
        lab.write("s/" + name.format("clu"), "1\n2\n")
    assert lab.trains("s") == {"2": [1]}


def t_file(ticks, dtype):
    return b"%%BEGINHEADER\n% T-file\n%%ENDHEADER\n" + np.array(ticks, dtype).tobytes()


@pytest.mark.parametrize(
    ("ending", "dtype", "origin"),
    [("t", ">u4", 0), ("T", ">u8", 0), ("t", ">u8", 1.7e9), ("t32", ">u4", 9), ("t64", ">u8", 9)],
)
@pytest.mark.parametrize("count", [0, 2, 3, 4])
def test_mclust_in_32_and_64_bits(lab, ending, dtype, origin, count):
    times = origin + 1.5 + np.arange(count)
    path = lab.write(f"TT1_1.{ending}", t_file(times * 1e4, dtype))
    assert lab.trains(path) == {"TT1_1": times.tolist()}


def test_mclust_units_by_folder_or_pattern(lab):
    for unit in (1, 2):
        lab.write(f"s/TT1_{unit}.t", t_file([unit * 1e4], ">u4"))
    lab.write("s/._TT1_1.t", b"\0\5\x16\7")
    assert lab.trains("s") == lab.trains("s/*.t") == {"TT1_1": [1], "TT1_2": [2]}
    assert lab.trains("s/TT{unit}.t") == {"1_1": [1], "1_2": [2]}
    lab.refuses("truncated", spikes=lab.write("a.t", t_file([1, 2, 3], ">u4")[:-1]))
    lab.refuses("didn't fit in 32 bits", spikes=lab.write("a.t", t_file([2**32 - 1] * 3, ">u4")))


def test_real_mclust_spikes_know_the_sessions_pauses(lab, data):
    path = data / "neuralynx/R050-2014-04-02-TT01_1.t"
    recording = lab.read(spikes=path)
    (unit,) = recording.unit_ids
    assert (len(recording.observed_spikes(unit)), recording.spike_times(unit)[0]) == (
        3397,
        4372.8814,
    )
    assert (len(recording.observed(unit)), lab.cautions("spikes")) == (3, "")
    assert recording.observed(unit).starts[0] == 4371.441635
    assert lab.read(spikes=shutil.copy(path, ".")).observed(unit).is_always


@given(st.lists(st.sampled_from([-1, 0, 1, 7, 2**16, 2**23 - 1, 2**23, 2**40]), max_size=30))
def test_each_cluster_gets_its_own_spikes_in_the_order_stored(clusters):
    ticks = np.arange(len(clusters))[::-1]
    trains = by_cluster("file", ticks, np.array(clusters), 1.0)
    expected = {
        str(c): [t for t, own in zip(ticks, clusters, strict=True) if own == c] for c in clusters
    }
    assert {name: times.tolist() for name, times in trains.items()} == expected
