"""A small file or config that claims a great deal is refused before anything is allocated."""

import io
import struct
import tracemalloc
from pathlib import Path
from zipfile import ZipFile

import h5py
import numpy as np
import pytest
from numpy.lib import format as npy_format
from scipy.io import savemat

from spikeboot.analyses.core.settings import MOST_RESAMPLES
from spikeboot.config import reading
from spikeboot.ingest import limits
from spikeboot.ingest.settings import RecordingSources
from spikeboot.locations import BUNDLE


@pytest.fixture
def refuses_cheaply(lab):
    def check(message, **sources):
        tracemalloc.start()
        try:
            lab.refuses(message, **sources)
            assert tracemalloc.get_traced_memory()[1] < 100e6
        finally:
            tracemalloc.stop()

    return check


def npy_header(*shape):
    file = io.BytesIO()
    npy_format.write_array_header_1_0(
        file, {"descr": "<f8", "fortran_order": False, "shape": shape}
    )
    return file.getvalue()


def test_numpy_headers(lab, refuses_cheaply):
    refuses_cheaply("claims 8,000,000,000,128 bytes", spikes=lab.write("a.npy", npy_header(10**12)))
    with ZipFile("a.npz", "w") as archive:
        archive.writestr("time.npy", npy_header(10**6, 10**6))
    refuses_cheaply("above the limit", spikes="a.npz")


def test_a_matlab_header(lab, refuses_cheaply):
    savemat("a.mat", {"time": np.zeros((3, 5))})
    claim = (
        Path("a.mat")
        .read_bytes()
        .replace(struct.pack("<ii", 3, 5), struct.pack("<ii", 10**6, 10**6))
    )
    refuses_cheaply("above the limit", spikes=lab.write("a.mat", claim))


def test_nested_matlab_cells(refuses_cheaply):
    value = np.zeros(2)
    for _ in range(limits.MOST_NESTING + 2):
        value, inner = np.empty(2, object), value
        value[:] = [inner, np.zeros(0)]
    savemat("a.mat", {"time": value})
    refuses_cheaply("nest more than 32 deep", spikes="a.mat")


def test_hdf5_datasets_that_were_never_written(refuses_cheaply):
    with h5py.File("a.nwb", "w") as file:
        file["units/id"], file["units/spike_times_index"] = [1], [10**10]
        file.create_dataset("units/spike_times", (10**10,), "f8", chunks=(1000,))
        file.create_dataset("acquisition/emg/data", (10**12, 4), "i2", chunks=(1000, 4))
        file.create_dataset("acquisition/emg/starting_time", data=0.0).attrs["rate"] = 10.0
    refuses_cheaply("above the limit", spikes="a.nwb")
    refuses_cheaply("above the limit", emg="a.nwb")


def test_a_matlab_73_array_of_spikes_that_was_never_written(refuses_cheaply):
    with h5py.File("a.mat", "w", userblock_size=512) as file:
        times = file.create_dataset("time", (1, 10**10), "f8", chunks=(1, 1000))
        times.attrs["MATLAB_class"] = b"double"
    with Path("a.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    refuses_cheaply("above the limit", spikes="a.mat")
    refuses_cheaply("above the limit", table="a.mat")


def test_text_that_is_too_wide(lab):
    lab.refuses("above the limit of 20,000", table="1," * (limits.MOST_COLUMNS + 1) + "\n")
    lab.refuses("a line is over", table="x" * (limits.LONGEST_LINE + 100_000) + "\n")


def test_times_taken_for_ids(lab):
    text = "unit,time\n" + "".join(f"{i},1\n" for i in range(limits.MOST_UNITS + 1))
    lab.refuses("more than 100,000 units. Check which column", spikes=text)


@pytest.mark.parametrize(
    "sources",
    [
        {"trials": {"every": 1, "count": "1e9"}},
        {"spikes": {"path": "a", "select": ["1-99999", "2-99998"]}},
        {"emg": {"path": "a", "n_columns": 10**9}},
    ],
)
def test_options(sources):
    with pytest.raises(ValueError, match=r"at most|less than"):
        RecordingSources.model_validate(sources)


def test_the_manual_states_every_limit():
    page = (BUNDLE / "docs/data.md").read_text(encoding="utf-8")
    stated = [v for name, v in vars(limits).items() if name.startswith(("MOST", "LONGEST"))]
    stated += [reading.MOST_VALUES, reading.LARGEST_CONFIG, MOST_RESAMPLES]
    assert [limit for limit in stated if f"| {limit:,} |" not in page] == []
