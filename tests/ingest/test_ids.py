"""Ids stay as typed, and match between a recording's files."""

import numpy as np
import pytest

IDS = ["007", "010", "10", "1.0", "1.10", "1.1", "NA", "nan", "null", "1e3", "m1.day-2", "true"]


@pytest.mark.parametrize("ids", [IDS, ["1.0", "2.0"], ["NA", "010"], ["010"]], ids=str)
def test_ids_stay_as_typed_in_every_file(lab, ids):
    def table(header, row):
        return header + "\n" + "".join(row.format(one, i) + "\n" for i, one in enumerate(ids))

    recording = lab.read(
        spikes={"path": table("unit,trial,time", "{0},{0},0.5"), "time_reference": "trial"},
        trials=table("trial,start,duration", "{0},{1},1"),
        units=table("unit,depth", "{0},{1}"),
        responses=table("trial,unit,value", "{0},{0},{1}"),
    )
    assert recording.trials["trial"].tolist() == recording.responses["unit"].tolist() == ids
    assert recording.units.set_index("unit")["depth"].to_dict() == {u: i for i, u in enumerate(ids)}
    assert [recording.spike_times(unit)[0] for unit in ids] == [i + 0.5 for i in range(len(ids))]


@pytest.mark.parametrize(("here", "there"), [("1.0", "1"), ("1", "1.0")])
def test_a_whole_number_matches_itself_written_as_a_float(lab, here, there):
    recording = lab.read(
        spikes={"path": f"unit,trial,time\n{here},{here},0.5\n", "time_reference": "trial"},
        trials=f"trial,start,stop\n{there},4,5\n",
        units=f"unit,site\n{there},M1\n",
        responses=f"trial,unit,value\n{here},{there},3\n",
    )
    assert recording.units.to_dict("records") == [{"unit": here, "site": "M1"}]
    assert recording.spike_times(here).tolist() == [4.5]
    assert recording.responses.to_dict("records") == [{"trial": there, "unit": here, "value": 3}]


def test_ids_printed_by_numpy_are_whole_numbers(lab):
    np.savetxt("s.txt", [[1, 0.5], [12, 0.75]])
    source = {"path": "s.txt", "columns": {"unit": 1, "time": 2}}
    assert lab.trains(source) == {"1": [0.5], "12": [0.75]}


@pytest.mark.parametrize(("here", "there"), [("007", "7"), ("sig1a", "SIG1A")])
def test_an_id_that_a_spreadsheet_changed_is_refused(lab, here, there):
    spikes, units = f"unit,time\n{here},1\n", f"unit,site\n{there},M1\n"
    lab.refuses(f"units.csv: unit '{there}' is '{here}'", spikes=spikes, units=units)


def test_units_numbered_within_electrodes_are_not_merged(lab):
    spikes = "channel,unit,time\n1,1,0.5\n2,1,0.7\n"
    lab.refuses("more than one channel", spikes=spikes)
    joined = {"path": spikes, "columns": {"unit": ["channel", "unit"]}}
    assert lab.trains(joined) == {"1/1": [0.5], "2/1": [0.7]}


def test_repeated_and_unknown_ids(lab):
    lab.refuses("line 4.*unit 'a' is also in line 2", units="unit\na\nb\na\n")
    lab.refuses("line 3.*trial '1' is also in line 2", trials="trial,start,stop\n1,0,1\n1,1,2\n")
    responses = "trial,unit,value\n01,a,1\n"
    lab.refuses("trial '01' is not in trials.csv", responses=responses, trials="trial,x\n1,2\n")
