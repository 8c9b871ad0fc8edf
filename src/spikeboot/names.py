"""Users' ids as sort keys, as file names, and as words of a command."""

import hashlib
import re
import shlex
import sys
from pathlib import Path

_LONGEST_FILE_NAME = 120
_UNSAFE = r"^[.-]|[^\w.-]"
# The first letter of a device's name, which no extension disguises, or a final dot.
_REFUSED_BY_WINDOWS = r"^(?=(?i:con|prn|aux|nul|(?:com|lpt)[0-9¹²³])(?:\.|\Z)).|\.\Z"


def natural_key(name: str) -> tuple[list[tuple[int, str]], str]:
    """Sorts unit 2 before unit 10."""
    parts = re.split(r"([0-9]+)", name)
    return [
        (len(p.lstrip("0")), p.lstrip("0")) if i % 2 else (0, p) for i, p in enumerate(parts)
    ], name


def file_name(name: str) -> str:
    """One path component for any id, on any system.

    Plain ids stay as typed, and distinct ones stay distinct.
    """
    return _escaped(name, f"{_UNSAFE}|{_REFUSED_BY_WINDOWS}")


def stored_folder(parent: Path, name: str) -> Path:
    """An id's folder. The first release kept names such as `aux` as typed."""
    folder, earlier = parent / file_name(name), parent / _escaped(name, _UNSAFE)
    return earlier if not folder.exists() and earlier.exists() else folder


def _escaped(name: str, unsafe: str) -> str:
    safe = re.sub(unsafe, lambda match: "".join(f"%{byte:02X}" for byte in match[0].encode()), name)
    if len(safe.encode()) <= _LONGEST_FILE_NAME:
        return safe
    return f"{safe[:24]}%%{hashlib.sha256(name.encode()).hexdigest()[:16]}"


def is_refused_by_windows(name: str) -> bool:
    return bool(re.search(_REFUSED_BY_WINDOWS, name))


def as_typed(path: Path) -> str:
    """Quoted for this system's shell, in a command that a message suggests."""
    return f'"{path}"' if sys.platform == "win32" else shlex.quote(str(path))
