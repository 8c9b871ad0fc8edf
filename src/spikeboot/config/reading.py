"""YAML with every scalar kept as typed, so that ids such as 007, 1e3 and no survive."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from spikeboot.errors import InputError

_NULLS = {"", "~", "null", "Null", "NULL"}
_Loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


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


def read_document(path: Path) -> Document:
    document = Document(str(path))
    try:
        root = yaml.compose(path.read_bytes(), _Loader)
    except OSError as error:
        raise InputError(
            f"{path}: {error.strerror}. `spikeboot init DIR` makes a project with a config."
        ) from None
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        place = f"{path}, line {mark.line + 1}" if mark else path
        problem = getattr(error, "problem", error)
        raise InputError(
            f"{place}: not valid YAML ({problem}). Check indents and quotes."
        ) from None
    document.content = root and _build(root, (), document)
    return document


def _build(node: yaml.Node, keys: tuple[str, ...], document: Document) -> Any:
    if isinstance(node, yaml.ScalarNode):
        return None if not node.style and node.value in _NULLS else node.value
    if isinstance(node, yaml.SequenceNode):
        return [_build(item, (*keys, str(i)), document) for i, item in enumerate(node.value)]
    merged: dict[str, Any] = {}
    own: dict[str, Any] = {}
    for key_node, value_node in node.value:
        key = str(key_node.value)
        if key == "<<":
            shared = _build(value_node, keys, document)
            for mapping in shared if isinstance(shared, list) else [shared]:
                merged = mapping | merged
            continue
        document.lines[*keys, key] = key_node.start_mark.line + 1
        if key in own:
            raise InputError(f"{document.locate((*keys, key))}: the key is given twice. Keep one.")
        own[key] = _build(value_node, (*keys, key), document)
    return merged | own
