"""MATLAB, NumPy and HDF5 files: a walk through their structs, and a guess at each variable."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from spikeboot.ingest.arrays.axes import is_cell, is_vector
from spikeboot.ingest.arrays.lookup import field, field_names, unwrapped
from spikeboot.ingest.settings import Source
from spikeboot.ingest.survey.arrays.cells import offer_cells
from spikeboot.ingest.survey.arrays.matrices import offer_array
from spikeboot.ingest.survey.arrays.scope import Scope, head, is_numbers, leaves, size, texts_in
from spikeboot.ingest.survey.arrays.toolboxes import recognised
from spikeboot.ingest.survey.arrays.vectors import offer_groups_of_units, offer_vectors_of
from spikeboot.ingest.survey.clues import names, stored_rates
from spikeboot.ingest.survey.offers import MOST_SHOWN, Survey, shown_shape
from spikeboot.ingest.survey.tables.files_of_rows import survey_rows
from spikeboot.phrases import listed

_DEEPEST = 5
_MOST_FIELDS = 2000


def survey_variables(source: Source, content: Any, found: Survey) -> None:
    attributes = stored_rates.in_attributes(source) if source.detected_format == "hdf5" else {}
    fields = content if isinstance(content, dict) else {"": content}
    _Walk(source, attributes, found).through(
        "", fields, Scope("", {}, {}, source.stem), guessing=True
    )


@dataclass
class _Walk:
    source: Source
    attributes: Mapping[str, stored_rates.Rates]
    found: Survey
    visits: int = 0

    def through(self, address: str, value: Any, outer: Scope, *, guessing: bool) -> None:
        own = list(dict.fromkeys(field_names(value)))[: _MOST_FIELDS - self.visits]
        self.visits += len(own)
        fields = {name: unwrapped(field(value, name)) for name in own}
        nearer = stored_rates.rates_among(fields) | self.attributes.get(address, {})
        array = outer.array or (address if is_cell(value) else None)
        scope = Scope(address, fields, nearer or outer.rates, outer.stem, array)
        for name in own:  # A dataset's own rate is filed under its name.
            if name and (rate := self.attributes.get(scope.address_of(name), {}).get("")):
                scope = replace(scope, rates={" ".join(names.words(name)): rate} | scope.rates)
        structs = [name for name in own if any(field_names(fields[name]))]
        shown = [name for name in own if name not in structs]
        self.found.facts += [
            f"{scope.address_of(name) or 'array'}: {_described(fields[name])}"
            for name in shown[:MOST_SHOWN]
        ]
        if guessing and recognised(scope, self.found):
            guessing = False
        if guessing and isinstance(value, dict) and offer_groups_of_units(scope, self.found):
            guessing = False
        if guessing:
            self._guess(scope, shown, is_one_struct=isinstance(value, dict))
        for name in structs if address.count(".") < _DEEPEST else ():
            is_data = guessing and not names.says(name, "settings")
            self.through(scope.address_of(name), fields[name], scope, guessing=is_data)

    def _guess(self, scope: Scope, plain: list[str], *, is_one_struct: bool) -> None:
        if is_one_struct:
            offer_vectors_of(scope, self.found)
        for name in plain:
            value = scope.fields[name]
            if is_cell(value):
                offer_cells(scope, name, self.found)
            elif getattr(getattr(value, "dtype", None), "names", None):
                address = scope.address_of(name)
                survey_rows(self.source, self.found, **({"variable": address} if address else {}))
            elif is_numbers(value) and not is_vector(value):
                offer_array(scope, name, self.found)


def _described(value: Any) -> str:
    if isinstance(value, str):
        return f"'{value[:60]}'"
    if not hasattr(value, "shape"):
        return "empty, or an object that isn't read"
    shape = shown_shape(value.shape)
    if own := texts_in(value):
        return f"{shape} texts: {listed((text[:30] for text in own), 6)}"
    if is_cell(value):
        inner = next(leaves(value), None)
        return f"{shape} cells, such as {_described(inner)}" if inner is not None else "empty cells"
    if not is_numbers(value):
        return f"{shape}, {value.dtype}"
    if size(value) <= 4:
        return listed(f"{number:.10g}" for number in head(value).ravel())
    finite = (first := head(value))[np.isfinite(first)]
    extent = f", {finite.min():.7g} to {finite.max():.7g}" if len(finite) else ""
    return f"{shape} {value.dtype}{extent}{' at first' * (first.size < size(value))}"
