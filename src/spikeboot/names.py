"""Users' ids as sort keys and as file names."""

import hashlib
import re

_LONGEST_FILE_NAME = 120


def natural_key(name: str) -> tuple[list[tuple[int, str]], str]:
    """Sorts unit 2 before unit 10."""
    parts = re.split(r"([0-9]+)", name)
    return [
        (len(p.lstrip("0")), p.lstrip("0")) if i % 2 else (0, p) for i, p in enumerate(parts)
    ], name


def file_name(name: str) -> str:
    """One safe path component for any id. Plain ids stay as typed; distinct ones stay distinct."""
    safe = re.sub(
        r"^[.-]|[^\w.-]",
        lambda match: "".join(f"%{byte:02X}" for byte in match[0].encode()),
        name,
    )
    if len(safe.encode()) <= _LONGEST_FILE_NAME:
        return safe
    return f"{safe[:24]}%%{hashlib.sha256(name.encode()).hexdigest()[:16]}"
