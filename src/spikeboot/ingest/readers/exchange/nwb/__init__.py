"""NWB 2 files. They are read as HDF5, which also opens those that today's schema would refuse."""

from collections.abc import Iterator

from spikeboot.errors import InputError
from spikeboot.ingest.handover import Notes
from spikeboot.ingest.readers.exchange.nwb.contents import catalogue
from spikeboot.ingest.readers.exchange.nwb.series import position_batches, signal
from spikeboot.ingest.readers.exchange.nwb.tables import spike_trains, table_batches, unit_rows
from spikeboot.ingest.settings import Source
from spikeboot.ingest.tables.row_batch import Batch

__all__ = ["batches", "catalogue", "signal", "spike_trains", "unit_rows"]


def batches(source: Source, notes: Notes) -> Iterator[Batch]:
    if source.kind == "position":
        return position_batches(source, notes)
    if source.kind not in ("units", "trials", "table", "exclude"):
        raise InputError(f"{source.path}: NWB holds no {source.kind}. Use its spikes and trials.")
    return table_batches(source, notes)
