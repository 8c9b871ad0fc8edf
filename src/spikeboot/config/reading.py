"""YAML with every scalar kept as typed, so that ids such as 007, 1e3 and no survive."""

import re
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from spikeboot.errors import InputError
from spikeboot.ingest.limits import MOST_NESTING
from spikeboot.ingest.settings import SOURCES
from spikeboot.ingest.text.decoding import find_encoding, text_blocks
from spikeboot.ingest.unknown import UNKNOWN

LARGEST_CONFIG = 10_000_000
MOST_VALUES = 500_000
"""With every alias written out."""
_NULLS = {"", "~", "null", "Null", "NULL"}
_DIGITS = re.compile(r"[+\-\N{MINUS SIGN}\N{EN DASH}]?\d[\d.]*")
_MASKED = "\ue000" * len(UNKNOWN)
"""Within braces, YAML takes a question mark for the start of a key."""
_Loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_MENDS = [
    (r"^```.*", "", "Remove the code fence"),
    (r'"([^"\']*\\[^"\']*)"', r"'\1'", "Write paths with /, or put them in single quotes"),
    (
        r"(?<=: )([^\s,{}'\"]+\{\w+\}[^\s,{}]*(\{\w+\}[^\s,{}]*)*|\*[^\s,}]*[./][^\s,}]*)",
        r"'\1'",
        "Put a path with {fields} or * in quotes",
    ),
    (r"^( *[\w.-]+):(?=[^\s/\\])", r"\1: ", "Put a space after the colon"),
    (r"^( *\w+) *= *", r"\1: ", "Put a colon after a key"),
]
"""What is often wrong with a line, what to put in its place, and the advice."""
_ESCAPES = str.maketrans(
    dict(
        zip(
            "\0\a\b\t\n\v\f\r\x1b\x85\xa0\u2028\u2029",
            (f"\\{c}" for c in "0abtnvfreN_LP"),
            strict=True,
        )
    )
)


@dataclass
class Document:
    """A config's content, and the line of each key for error messages."""

    name: str
    content: Any = None
    lines: dict[tuple[str, ...], int] = field(default_factory=dict)

    def locate(self, keys: tuple[str, ...]) -> str:
        known = (keys[:depth] for depth in range(len(keys), 0, -1))
        line = next((self.lines[path] for path in known if path in self.lines), None)
        place = self.name if line is None else f"{self.name}, line {line}"
        return f"{place}, {'.'.join(keys)}" if keys else place


@contextmanager
def without_options() -> Iterator[None]:
    """The readers' advice names options, which a config or a sample sheet has no place for."""
    try:
        yield
    except InputError as error:
        if not re.search("`(encoding|decimal|delimiter|header|comments|sheet|format)", str(error)):
            raise
        raise InputError(
            f"{error} This file takes no options, so save it as plain UTF-8 text, with decimal "
            "points."
        ) from None


def read_document(path: Path) -> Document:
    try:
        if path.stat().st_size > LARGEST_CONFIG:
            raise InputError(f"{path}: over {LARGEST_CONFIG:,} bytes. Use a sample sheet.")
        with without_options():
            text = "".join(text_blocks(path, find_encoding(path)[0]))
    except OSError as error:
        raise InputError(
            f"{path}: {error.strerror}. `spikeboot init DIR` makes a project with a config."
        ) from None
    return parse_document(text, str(path))


def parse_document(text: str, name: str) -> Document:
    # Text pasted from a web page or a word processor brings these along.
    text = text.replace("\u00a0", " ").replace("\u200b", "")
    text = re.sub(r"(?m)^[ \t]+$", "", text)
    text = text.replace(UNKNOWN, _MASKED)
    document = Document(name)
    try:
        _require_small(text, name)
        root = yaml.compose(text, _Loader)
    except yaml.YAMLError as error:
        raise InputError(_explained(error, text, name).replace(_MASKED, UNKNOWN)) from None
    document.content = root and _build(root, (), document)
    return document


def _explained(error: yaml.YAMLError, text: str, name: str) -> str:
    problem = getattr(error, "problem", None) or getattr(error, "reason", error)
    if (mark := getattr(error, "problem_mark", None)) is None:
        return f"{name}: not valid YAML ({problem}). Remove that character."
    lines = [*text.split("\n"), ""]
    mends = [(r"\t", _spaces_for_a_tab(text), "Use spaces, not tabs"), *_MENDS]
    # A line that lacks its colon is noticed only on the next.
    for number in dict.fromkeys((mark.line, max(0, mark.line - 1))):
        line = lines[number][:1000]
        for pattern, mended, advice in mends:
            if (better := re.sub(pattern, mended, line)) != line:
                hint = f"{advice}:\n{better}" if better else f"{advice}."
                return f"{name}, line {number + 1}: not valid YAML ({problem}). {hint}"
    return f"{name}, line {mark.line + 1}: not valid YAML ({problem}). Check indents and quotes."


def _spaces_for_a_tab(text: str) -> str:
    for spaces in ("  ", "    ", "        ") if "\t" in text else ():
        with suppress(yaml.YAMLError):
            deque(yaml.parse(text.replace("\t", spaces), _Loader), maxlen=0)
            return spaces
    return "  "


def _require_small(text: str, name: str) -> None:
    """From the parser's events, since a few aliases can stand for billions of values."""
    sizes: dict[str, int] = {}
    opened: list[tuple[str, int]] = []
    total = 0
    for event in yaml.parse(text, _Loader):
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor or "", total))
            sizes[event.anchor or ""] = MOST_VALUES  # Until it closes, it would contain itself.
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = opened.pop()
            sizes[anchor] = total - before
        total += sizes.get(event.anchor or "", 1) if isinstance(event, yaml.AliasEvent) else 1
        if total > MOST_VALUES or len(opened) > MOST_NESTING:
            assert event.start_mark is not None
            raise InputError(
                f"{name}, line {event.start_mark.line + 1}: the config may nest {MOST_NESTING} "
                f"deep and, with its aliases written out, hold {MOST_VALUES:,} values. Simplify it."
            )


def _build(node: yaml.Node, keys: tuple[str, ...], document: Document) -> Any:
    if len(keys) > MOST_NESTING:
        raise InputError(f"{document.locate(keys[:3])}: aliases nest over {MOST_NESTING} deep.")
    if isinstance(node, yaml.ScalarNode):
        node.value = node.value.replace(_MASKED, UNKNOWN)
        if node.style == '"' and keys and keys[-1] in ("path", "recordings", *SOURCES):
            return node.value.translate(_ESCAPES)  # In a Windows path, \t is no tab.
        if node.style:
            return node.value
        if re.fullmatch("[“”„].*[“”]|[‘’].*’", node.value):  # noqa: RUF001
            return node.value[1:-1]
        return None if node.value in _NULLS else node.value
    if isinstance(node, yaml.SequenceNode):
        return [_build(item, (*keys, str(i)), document) for i, item in enumerate(node.value)]
    merged: dict[str, Any] = {}
    own: dict[str, Any] = {}
    for key_node, value_node in _entries(node):
        if not isinstance(key_node, yaml.ScalarNode):
            raise InputError(f"{document.locate(keys)}: a key must be a plain name.")
        if (key := key_node.value.replace(_MASKED, UNKNOWN)) == "<<":
            merged = _shared(value_node, keys, document) | merged
            continue
        document.lines[*keys, key] = key_node.start_mark.line + 1
        if key in own:
            raise InputError(f"{document.locate((*keys, key))}: the key is given twice. Keep one.")
        own[key] = _build(value_node, (*keys, key), document)
    return merged | own


def _entries(node: yaml.Node) -> list[tuple[yaml.Node, Any]]:
    """YAML takes what follows the comma of {resamples: 10,000} for a key. Put it back."""
    entries: list[tuple[yaml.Node, Any]] = []
    end = None
    for key, value in node.value:
        stray = value.value == "" and isinstance(key.value, str) and _DIGITS.fullmatch(key.value)
        if stray and end and getattr(node, "flow_style", False):
            name, before = entries.pop()
            comma = "," if key.start_mark.index == end.index + 1 else ", "
            entries.append((name, yaml.ScalarNode("", before.value + comma + key.value)))
            end = key.end_mark
        else:
            entries.append((key, value))
            is_number = isinstance(value.value, str) and _DIGITS.fullmatch(value.value)
            end = value.end_mark if is_number else None
    return entries


def _shared(node: yaml.Node, keys: tuple[str, ...], document: Document) -> dict[str, Any]:
    """What `<<` merges in. Of several mappings, the first wins."""
    merged: dict[str, Any] = {}
    for item in node.value if isinstance(node, yaml.SequenceNode) else [node]:
        if not isinstance(item, yaml.MappingNode):
            raise InputError(
                f"{document.locate(keys)}: `<<` takes keys and values, or their alias."
            )
        merged = _build(item, (*keys, "<<"), document) | merged
    return merged
