"""Ids stay as typed, and still match between files that different programs wrote."""

import re
from collections.abc import Collection, Sequence

import pyarrow as pa

from spikeboot.errors import InputError
from spikeboot.labels import without_point

_PRINTED_FLOAT = re.compile(r"-?(0|[1-9]\d*)\.0{6,}|-?\d\.\d{6,}[eE]\+\d{2,3}")


def whole_ids(ids: Sequence[str]) -> list[str]:
    """Nobody types 1.000000e+00: ids that are all like that are a program's whole numbers."""
    if all(_PRINTED_FLOAT.fullmatch(one) and float(one).is_integer() for one in ids):
        plain = [str(int(float(one))) for one in ids]
        if len(set(plain)) == len(set(ids)):
            return plain
    return list(ids)


def table_ids(ids: pa.Array, known: Collection[str] = ()) -> pa.Array:
    """A column of ids. One that is 1.0 here and 1 among the `known`, or the reverse, is theirs."""
    coded = ids.dictionary_encode()
    own = whole_ids(coded.dictionary.to_pylist())
    unmatched = set(own) - set(known)
    theirs = {without_point(one): one for one in sorted(set(known) - set(own))}
    spelled = [theirs.pop(without_point(one), one) if one in unmatched else one for one in own]
    return pa.array(spelled, pa.string()).take(coded.indices)


def refuse_near_misses(path: str, own: Collection[str], known: Collection[str]) -> None:
    """A spreadsheet turns 007 into 7. Taking them for two units would lose the attributes."""

    def loosely(one: str) -> str:
        return without_point(one).lstrip("0").casefold()

    theirs = {loosely(one): one for one in sorted(set(known) - set(own))}
    for one in sorted(set(own) - set(known)):
        if other := theirs.get(loosely(one)):
            raise InputError(
                f"{path}: unit '{one}' is '{other}' in the recording's other files. Ids are "
                "text, so spell it alike in all."
            )
