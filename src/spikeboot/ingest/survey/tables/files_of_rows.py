"""Text, Excel and Parquet, of which the first batch of rows is looked at."""

from contextlib import suppress
from typing import Any

import numpy as np

from spikeboot.errors import InputError
from spikeboot.ingest.handover import Notes
from spikeboot.ingest.settings import Source, SpikesSource
from spikeboot.ingest.survey.clues import stored_rates, values
from spikeboot.ingest.survey.offers import MOST_SHOWN, Evidence, Survey
from spikeboot.ingest.survey.tables.named_columns import survey_named
from spikeboot.ingest.survey.tables.numbered_columns import offer_lists, survey_numbered
from spikeboot.ingest.survey.tables.table import Table
from spikeboot.ingest.tables.reading import read_batches
from spikeboot.ingest.tables.row_batch import Batch
from spikeboot.ingest.text.wall_clock import read_stamps


def survey_rows(source: Source, found: Survey, **options: Any) -> None:
    """`options` choose a sheet or a variable."""
    notes = Notes()
    source = source.model_copy(update=options)
    try:
        batch = next(read_batches(source, notes))
    except InputError:
        if source.detected_format == "text" and _ragged(source, found):
            return
        raise
    found.facts += notes.assumed
    for column in list(batch.columns)[:MOST_SHOWN]:
        first = ", ".join(cell[:20] for cell in batch.text(column)[:4].to_pylist())
        found.facts.append(f"column {column}: {first}{', ...' * (len(batch) > 4)}")
    table = _table(source, batch, options)
    if not (survey_numbered if batch.numbered else survey_named)(table, found):
        found.offer("table", Evidence.FALLBACK, **options)


def _ragged(source: Source, found: Survey) -> bool:
    """Lines of different lengths can only be lists of times."""
    rows = SpikesSource(path=source.path, format=source.format, layout="rows")
    with suppress(InputError):
        batch = next(read_batches(rows, Notes()))
        if batch.numbered and offer_lists(_table(source, batch, {}), found, ["rows"]):
            found.facts.append(f"{len(batch):,} lines of different lengths")
            return True
    return False


def _table(source: Source, batch: Batch, options: dict[str, Any]) -> Table:
    numbers, stamped = {}, set()
    for column, cells in batch.columns.items():
        if (stamps := read_stamps(cells)) is not None and not stamps.unread.all():
            days = 0 if stamps.days is None else stamps.days - np.nanmin(stamps.days)
            numbers[column] = stamps.seconds + 86_400 * days
            stamped.add(column)
            continue
        with suppress(InputError):
            numbers[column] = values.as_numbers(batch.numbers(column))
    others = (column for column in batch.columns if column not in numbers)
    texts = {column: np.array(batch.text(column).to_pylist()) for column in others}
    rate = stored_rates.in_header(source) if source.detected_format == "text" else None
    title = options.get("variable") or " ".join(filter(None, (source.stem, options.get("sheet"))))
    rates = {"": rate} if rate else {}
    return Table(numbers, texts, title, options, rates, batch.numbered, frozenset(stamped))
