"""When two spellings are one label. Files, `keep`, `where`, `levels` and groups all ask here."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterable

ID_COLUMNS = ("unit", "trial", "recording")
"""Their values stay as typed."""
DEGREES = r"(?i)([\d.])\s*(?:[°º˚]|deg(?:s|rees?)?\.?)$"
"""The sign or word after a number of degrees, and the digit before it."""
_TRUTH = {"true": "1", "yes": "1", "false": "0", "no": "0", "1": "1", "0": "0"}
_NUMBER = re.compile(r"[+-]?((0|[1-9]\d{0,14})(\.\d*)?|\.\d+)(e[+-]?\d+)?")


def plain(label: str) -> str:
    """Without case, surrounding space or a degree sign, and 45.0 as 45. 1.10 is not 1.1."""
    text = unicodedata.normalize("NFC", label).replace("\u00a0", " ").strip().casefold()
    text = re.sub(r"^\N{MINUS SIGN}(?=[\d.])", "-", text)
    if _NUMBER.fullmatch(number := re.sub(DEGREES, r"\1", text)):
        return re.sub(r"\.0*$", "", number)
    return text


def without_point(name: str) -> str:
    return re.sub(r"^(-?\d+)\.0+$", r"\1", name)


def _keys(labels: Iterable[str]) -> dict[str, str]:
    keys = {label: plain(label) for label in labels}
    # Among the codes 0, 1 and 2, 1 doesn't mean yes.
    if any(_NUMBER.fullmatch(key) and key not in _TRUTH for key in keys.values()):
        return keys
    return {label: _TRUTH.get(key, key) for label, key in keys.items()}


def spellings(labels: Iterable[str]) -> list[list[str]]:
    """A column's distinct values, gathered into those that are one label."""
    groups = defaultdict(list)
    for label, key in _keys(labels).items():
        groups[key].append(label)
    return list(groups.values())


def matching(wanted: str, labels: Collection[str]) -> list[str]:
    """Those of a column's values that a setting means. 0.5 finds 0.50 if nothing is nearer."""
    return Matcher(labels).find(wanted)


class Matcher:
    """`matching`, for many values in one column. Ids differ by case, and are never yes or no."""

    def __init__(self, labels: Collection[str], *, ids: bool = False) -> None:
        self._ids = ids
        self._by_key: dict[str, list[str]] = defaultdict(list)
        self._by_value: dict[float, list[str]] = defaultdict(list)
        for label, key in ({one: one for one in labels} if ids else _keys(labels)).items():
            self._by_key[key].append(label)
            if _NUMBER.fullmatch(key):
                self._by_value[float(key)].append(label)
        self._has_codes = bool(self._by_value.keys() - {0, 1})

    def find(self, wanted: str) -> list[str]:
        key = wanted if self._ids else plain(wanted)
        if not (self._ids or self._has_codes):
            key = _TRUTH.get(key, key)
        if key in self._by_key:
            return self._by_key[key]
        number = key if self._ids else re.sub(r"^0+(?=\d)", "", key)
        return self._by_value.get(float(number), []) if _NUMBER.fullmatch(number) else []


def merging_note(column: str, labels: Iterable[str]) -> str | None:
    """A sentence on the spellings that count as one label, if there are any."""
    merged = sorted(sorted(group) for group in spellings(labels) if len(group) > 1)
    if not merged or column.casefold() in ID_COLUMNS:
        return None
    shown = "; so are ".join(" and ".join(f"'{one}'" for one in group) for group in merged[1:5])
    first = " and ".join(f"'{one}'" for one in merged[0])
    return f"in column '{column}', {first} are one label{'; so are ' * bool(shown)}{shown}"
