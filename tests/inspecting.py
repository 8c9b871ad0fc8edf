"""Running `spikeboot inspect` in process, and the lines that it prints."""

import io
import re
from contextlib import redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from tempfile import mkdtemp

import numpy as np
from support import ingested

from spikeboot.cli import main
from spikeboot.config.reading import parse_document
from spikeboot.ingest.settings import SOURCES

_LINE = re.compile(rf"    (# )?(({'|'.join(SOURCES)}): \{{.*?\}})(?:  # (.*))?")


@dataclass
class Line:
    kind: str
    text: str
    remark: str
    in_force: bool
    trials: "Line | None" = None
    """The line below, if this one can't be read without it."""

    @property
    def options(self):
        return parse_document(self.text, "inspect").content[self.kind]

    @property
    def unknown(self):
        """The options that are left to fill in."""
        own = [key for key, value in self.options.items() if "???" in str(value)]
        return own + (self.trials.unknown if self.trials else [])

    def read(self, folder, *answers, **more):
        """Its recording, with the answers in the place of each ??? in turn."""
        text = self.text + (f"\n{self.trials.text}" if self.trials else "")
        for answer in answers:
            assert "???" in text
            text = text.replace("???", str(answer), 1)
        return ingested(
            Path(mkdtemp(dir=folder)), **parse_document(text, "inspect").content, **more
        )


def printed_by_inspect(path):
    with redirect_stdout(io.StringIO()) as output:
        assert main(["inspect", str(path)]) == 0
    return output.getvalue()


def lines_for(path):
    """Every line that is offered, in force or not."""
    lines = []
    for text in printed_by_inspect(path).splitlines():
        if match := _LINE.fullmatch(text):
            line = Line(match[3], match[2], match[4] or "", not match[1])
            if line.remark.endswith("above need these"):
                lines[-1].trials = line
            else:
                lines.append(line)
        else:
            assert not text.startswith("    "), text
    return lines


def read_all(path, folder, *kinds):
    """The recording that the output gives as a config. It must offer these sources and no more."""
    lines = lines_for(path)
    assert [(line.kind, line.in_force, line.unknown) for line in lines] == [
        (kind, True, []) for kind in kinds
    ]
    (sources,) = parse_document(printed_by_inspect(path), "inspect").content["recordings"].values()
    return ingested(Path(mkdtemp(dir=folder)), **sources)


def train(seed, rate, seconds):
    """Poisson spikes with a refractory period."""
    intervals = 0.002 + np.random.default_rng(seed).exponential(1 / rate, 2 * rate * seconds + 10)
    times = np.cumsum(intervals)
    return times[times < seconds]


def cells(items):
    row = np.empty((1, len(items)), object)
    for place, item in enumerate(items):
        row[0, place] = item
    return row


def gist(recording, kind):
    """How many it holds, at what rate, and from when."""
    if kind == "spikes":
        trains = [recording.spike_times(unit) for unit in recording.unit_ids]
        return [len(trains), sum(map(len, trains)), min(times[0] for times in trains if len(times))]
    if kind == "responses":
        return [len(recording.unit_ids), len(recording.trials)]
    held = getattr(recording, kind)
    if kind in ("emg", "signals"):
        return [len(held.channels), held.rate, held.segments[0][0]]
    return [
        len(held),
        *(held[c].iloc[0] for c in ("start", "time") if c in held and kind != "table"),
    ]
