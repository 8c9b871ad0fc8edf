"""Delimited text with a header row."""

import csv
from collections.abc import Iterator

import pyarrow as pa
from pyarrow import csv as arrow_csv

from spikeboot.errors import InputError
from spikeboot.io.raw import Batch
from spikeboot.io.sources import Source


def batches(source: Source) -> Iterator[Batch]:
    path = source.files()[0]
    with path.open(encoding="utf-8-sig") as file:
        lines = enumerate(file, start=1)
        skipped, header = next(((n, t) for n, t in lines if t.strip() and t[0] != "#"), (0, ""))
    if not header:
        raise InputError(f"{source.path}: the file is empty.")
    delimiter = max(",\t;", key=header.count)
    names = [name.strip() for name in next(csv.reader([header], delimiter=delimiter))]
    if len(set(names)) < len(names):
        raise InputError(f"{source.path}, line {skipped}: a column name is repeated. Rename one.")
    line = skipped + 1
    with arrow_csv.open_csv(
        path,
        arrow_csv.ReadOptions(skip_rows=skipped, column_names=names, block_size=1 << 23),
        arrow_csv.ParseOptions(delimiter=delimiter),
        arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
    ) as reader:
        for rows in reader:
            yield Batch(source, dict(zip(names, rows.columns, strict=True)), line, "line")
            line += len(rows)
