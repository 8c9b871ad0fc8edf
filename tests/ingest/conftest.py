import numpy as np
import pytest
from support import ingested

from spikeboot import InputError
from spikeboot.files import read_json


class Lab:
    """A project folder. A path given as bytes, or with a line end, is the file's content."""

    def __init__(self, folder):
        self.folder = folder

    def write(self, name, content):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return name

    def read(self, **sources):
        return ingested(self.folder, **{k: self._source(k, v) for k, v in sources.items()})

    def _source(self, kind, given):
        options = given if isinstance(given, dict) else {"path": given}
        if "path" not in options:
            return options
        path = options["path"]
        if isinstance(path, bytes) or "\n" in str(path) or "\r" in str(path):
            path = self.write(f"{kind}.csv", path)
        return options | {"path": str(path)}

    def trains(self, spikes, **sources):
        recording = self.read(spikes=spikes, **sources)
        return {unit: recording.spike_times(unit).tolist() for unit in recording.unit_ids}

    def refuses(self, message, **sources):
        with pytest.raises(InputError, match=message):
            self.read(**sources)
        assert not list(self.folder.glob(".*partial"))

    def time_of_peak(self, emg, channel):
        times = np.concatenate([start + np.arange(n) / emg.rate for start, n in emg.segments])
        return times[np.nanargmax(np.abs(emg.read(channel)))]

    def notes(self, source):
        return read_json(self.folder / "ingested/ingest.json")["tables"][source]

    def cautions(self, source):
        return " ".join(self.notes(source)["cautions"])


@pytest.fixture
def lab(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Lab(tmp_path)
