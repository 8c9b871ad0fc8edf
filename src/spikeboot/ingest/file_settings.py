"""What a config may say about any source: where its files are, and how to read them."""

import codecs
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from spikeboot.errors import suggest
from spikeboot.ingest import formats
from spikeboot.ingest.consulted import noted
from spikeboot.ingest.limits import MOST_COLUMNS, MOST_UNITS
from spikeboot.ingest.unknown import require_filled_in
from spikeboot.models import Count, Model, Names


def _expand_ranges(value: Any) -> Any:
    expanded: list[Any] = []
    for item in value if isinstance(value, list) else [value]:
        span = re.fullmatch(r"([1-9]\d{0,4}|0)-([1-9]\d{0,4})", str(item))
        rising = span and int(span[1]) < int(span[2])
        expanded += range(int(span[1]), int(span[2]) + 1) if span and rising else [item]
        if len(expanded) > MOST_UNITS:
            raise ValueError(f"list at most {MOST_UNITS:,} names")
    return expanded


def _known_format(name: str) -> str:
    if name.lower() not in formats.ENDINGS:
        raise ValueError(f"unknown format. {suggest(name, formats.ENDINGS)}")
    return name.lower()


def _known_encoding(name: str) -> str:
    try:
        "a".encode(name)
    except LookupError:
        raise ValueError("unknown encoding; give one such as utf-8, cp1252 or shift_jis") from None
    return codecs.lookup(name).name


Selection = Annotated[Names, BeforeValidator(_expand_ranges)]
Several = Annotated[
    list[str], Field(min_length=1), BeforeValidator(lambda v: v if isinstance(v, list) else [v])
]


class Source(Model):
    path: str = Field(min_length=1)
    """The file or folder, relative to the project directory. `*` and `{fields}` match several."""
    format: Annotated[str, AfterValidator(_known_format)] | None = None
    """The reader to use, when the file doesn't tell."""
    variable: str | None = None
    """What to read from a MATLAB, HDF5, NWB or .npz file, such as `data(8).times`."""
    sheet: str | None = None
    """The sheet of an Excel workbook that has several."""
    columns: dict[str, str | Several] = Field(default_factory=dict)
    """Our name for a column, and the file's name or number from 1. A list joins several ids."""
    axes: list[str | Several] | None = Field(default=None, min_length=1, max_length=8)
    """What each axis of an array counts, such as [unit, trial]. An inner list crosses factors."""
    labels: dict[str, Several] = Field(default_factory=dict)
    """What 1, 2, ... stand for in an axis or column: a list, or a MATLAB variable's name."""
    keep: dict[str, Selection] = Field(default_factory=dict)
    """Keep only the rows that have one of these values in each of these columns."""
    delimiter: Literal[",", ";", "|", "tab", "space"] | None = None
    """What separates a text file's cells. Detected unless given."""
    decimal: Literal[".", ","] | None = None
    """A text file's decimal mark. Detected unless given."""
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = None
    """A text file's encoding, such as cp1252. Detected unless given."""
    header: Annotated[int, Field(ge=0)] | None = None
    """The line that names the columns, or 0 if none does. Detected unless given."""
    comments: bool | None = None
    """Whether lines that begin with #, % or // are comments, when they look like data."""
    dtype: Several | None = None
    """A raw binary file's sample type, such as int16 or >f4, or a type for each column."""
    n_columns: Annotated[Count, Field(le=MOST_COLUMNS)] | None = None
    """How many channels a raw binary file interleaves."""
    header_bytes: Annotated[int, Field(ge=0)] | None = None
    """The bytes to skip at the start of a raw binary file."""

    kind: ClassVar[str] = "table"
    plain_columns: ClassVar[tuple[str, ...]] = ()

    @model_validator(mode="before")
    @classmethod
    def _path_alone(cls, data: Any) -> Any:
        require_filled_in(data)
        return {"path": str(data)} if isinstance(data, str | Path) else data

    @model_validator(mode="after")
    def _axes_are_usable(self) -> Self:
        if len(set(names := self.axis_names)) < len(names):
            raise ValueError("axes: give each axis its own name")
        for axis in self.axes or ():
            if isinstance(axis, list) and (bare := set(axis[1:]) - set(self.labels)):
                raise ValueError(f"axes: list the values of '{min(bare)}' in `labels`")
        return self

    if not TYPE_CHECKING:  # Or any misspelled attribute would pass the type checker.

        def __getattribute__(self, name: str) -> Any:
            value = super().__getattribute__(name)
            given = not name.startswith("_") and name in self.__pydantic_fields_set__
            return noted(name, value) if given else value

    def peek(self, option: str) -> Any:
        """An option's value, for code that doesn't act on it. Any other use counts as acting."""
        return vars(self).get(option)

    @property
    def axis_names(self) -> list[str]:
        axes = self.peek("axes") or ()
        return [name for axis in axes for name in ([axis] if isinstance(axis, str) else axis)]

    @property
    def file(self) -> Path:
        typed = Path(self.path).expanduser()
        # A config written on Windows.
        return (
            Path(self.path.replace("\\", "/"))
            if "\\" in self.path and not typed.exists()
            else typed
        )

    @property
    def stem(self) -> str:
        return Path(self.file.name.removesuffix(".gz")).stem

    @property
    def detected_format(self) -> str | None:
        return self.format or ("binary" if self.dtype else formats.detect(self.file))

    def parts(self) -> list[tuple[Self, dict[str, str]]]:
        """A source for each file that a pattern matches, with the values of its fields."""
        if not formats.is_pattern(self.file):
            return [(self, {})]
        found = formats.matches(self.file, self._known_values())
        return [(self.model_copy(update={"path": str(p)}), fields) for p, fields in found.items()]

    def _known_values(self) -> dict[str, Sequence[str]]:
        return {name: kept for name, kept in self.peek("keep").items() if name not in self.labels}

    def files(self) -> list[Path]:
        """Every file that reading this source opens. A change to one of them ingests it again."""
        if not self.path:
            return []
        found = [f for p, _ in self.parts() for f in formats.members(p.file, p.detected_format)]
        return list(dict.fromkeys(found)) or [self.file]
