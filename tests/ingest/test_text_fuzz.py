"""The text parser on generated files. Set SPIKEBOOT_FUZZ to a count for a longer run."""

import csv
import io
import os
import random
from pathlib import Path

import numpy as np
import pytest

from spikeboot import InputError
from spikeboot.ingest.handover import Notes
from spikeboot.ingest.readers.tabular import text
from spikeboot.ingest.settings import EmgSource, Source, SpikesSource
from spikeboot.ingest.tables.row_batch import join

CASES = range(int(os.environ.get("SPIKEBOOT_FUZZ", 600)))
IDS = ["007", "1", "12", "NA", "1.0", "1e3", "sig 1a", "é", "a,b", "a;b", 'a"b', "a\nb", "m1.day-2"]
TITLES = ["Monkey J", "Session 3, rig 2", "Exported 2024-03-10 10:30", "# spikes; sorted", "% v2"]
NOISE = [*b'\0\n\r\t ,;|."#-eE09\xff\xc3\xa0\x1a']


def generated(rng):
    """A file's bytes, the class of its source, and its true columns."""
    length, decimal = rng.choice([1, 2, 3, 8, 30]), rng.choice("..,")
    ids = rng.sample(IDS, rng.randint(1, 3))
    kind, names = rng.choice(
        [
            (SpikesSource, ["unit", "time"]),
            (EmgSource, ["FDI", "APB", "ECR"][: rng.randint(1, 3)]),
            (Source, ["unit", "score"]),
        ]
    )
    truth, written = {}, {}
    for name in rng.sample(names, len(names)):
        if name == "unit":
            truth[name] = written[name] = rng.choices(ids, k=length)
            continue
        form, scale = rng.choice([".0f", ".2f", ".3f", ".4f", ".6e"]), rng.choice([1, 100, 1e4])
        cells = [
            "NaN" if row and rng.random() < 0.1 else format(rng.uniform(-0.3, 1) * scale, form)
            for row in range(length)
        ]
        truth[name], written[name] = [*map(float, cells)], [c.replace(".", decimal) for c in cells]
    file, end = io.StringIO(), rng.choice(["\n", "\r\n", "\r"])
    file.writelines(title + end for title in rng.sample(TITLES, rng.choice([0, 0, 1, 2])))
    writer = csv.writer(
        file,
        delimiter=rng.choice(",;\t"),
        lineterminator="\r\n",
        quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    )
    for row in [written, *zip(*written.values(), strict=True)]:
        writer.writerow(row)
        file.write(rng.choices(["", end, "# a note" + end], [10, 1, 1])[0])
    encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])
    return file.getvalue().replace("\r\n", end).encode(encoding), kind, truth


def parsed(content, kind):
    Path("fuzz.csv").write_bytes(content)
    batches = list(text.batches(kind(path="fuzz.csv"), Notes()))
    return join(batches) if batches else None


def check(batch, truth):
    assert list(batch.columns) == list(truth)
    for name, values in truth.items():
        found = batch.text(name).to_pylist() if name == "unit" else batch.numbers(name)
        np.testing.assert_array_equal(found, values)


@pytest.mark.usefixtures("lab")
def test_a_well_formed_file_is_read_right_or_an_option_is_named():
    refused = 0
    for seed in CASES:
        content, kind, truth = generated(random.Random(seed))
        try:
            check(parsed(content, kind), truth)
        except InputError as error:
            assert "`decimal" in str(error), (seed, content)
            refused += 1
        except AssertionError as error:
            raise AssertionError((seed, content)) from error
    assert refused < 0.05 * len(CASES)


@pytest.mark.usefixtures("lab")
def test_a_damaged_file_never_crashes_the_parser():
    refused = 0
    for seed in CASES:
        rng = random.Random(seed)
        content, kind, _ = generated(rng)
        damaged = bytearray(content[: rng.choice([None, rng.randint(1, len(content))])])
        for _ in range(rng.randint(0, 4)):
            at = rng.randrange(len(damaged) + 1)
            damaged[at : at + rng.randint(0, 1)] = rng.choices(NOISE, k=rng.randint(0, 2))
        try:
            batch = parsed(bytes(damaged), kind)
            for name in batch.columns if batch else ():
                assert len(batch.attribute(name)) == len(batch)
        except InputError as error:
            assert str(error).startswith("fuzz.csv")
            refused += 1
        except Exception as error:
            raise AssertionError((seed, damaged)) from error
    assert 0 < refused < len(CASES)
