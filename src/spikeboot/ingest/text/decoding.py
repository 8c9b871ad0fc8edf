"""Text files in any encoding and with any line ends."""

import codecs
import gzip
import re
import unicodedata
from collections.abc import Iterator
from io import TextIOWrapper
from pathlib import Path
from typing import Any

from spikeboot.errors import InputError
from spikeboot.ingest.limits import LONGEST_LINE
from spikeboot.ingest.text.comments import is_comment

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WESTERN = ("cp1252", "mac_roman", "cp850")
_COMMON = set("µ°±–—’“”€\u00a0äöüßÄÖÜáàâãåæçéèêëíîïñóôõøúùûÉÅØÁÀÈÍÓÚÑÇ²³×·")
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|(?<![A-Za-z])[\x80-\xff]{2}(?![A-Za-z])")
_UTF8_CHARACTER = re.compile(rb"[\xc2-\xc5][\x80-\xbf]|\xe2[\x80-\x88][\x80-\xbf]")
BLOCK = 1 << 21


def _is_gzip(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(2) == b"\x1f\x8b"


def _unpacked(path: Path) -> Any:
    return gzip.open(path) if _is_gzip(path) else path.open("rb")


def find_encoding(path: Path) -> tuple[str, bool]:
    """The encoding, and whether the file proves it. A Western code page is a guess."""
    with _unpacked(path) as file:
        block = file.read(BLOCK)
        for mark, name in _MARKS.items():
            if block.startswith(mark):
                return name, True
        head = block[:2000]
        for name, zeros, rest in (("le", head[1::2], head[::2]), ("be", head[::2], head[1::2])):
            if zeros.count(0) > 0.6 * len(zeros) and rest.count(0) < 0.1 * len(rest):
                return f"utf-16-{name}", True
        decoder = codecs.getincrementaldecoder("utf-8")()
        while block:
            try:
                decoder.decode(block)
            except UnicodeDecodeError:
                return _guess_code_page(path, block), False
            block = file.read(BLOCK)
        return ("cp1252", False) if decoder.getstate()[0] else ("utf-8", True)


def _guess_code_page(path: Path, block: bytes) -> str:
    """Other scripts' code pages can't be told apart in a few words, so those are refused."""
    lines = [line for line in block.splitlines() if not line.isascii()][:200]
    cells = b"\n".join(line for line in lines if not is_comment(line.decode("latin-1")))

    def oddities(name: str) -> int:
        letters = [c for c in cells.decode(name, "replace") if not c.isascii()]
        undefined = "\ufffd" in block.decode(name, "replace")
        return sum(c not in _COMMON for c in letters) + len(block) * undefined

    best = min(_WESTERN, key=oddities)
    plausible = 4 * oddities(best) <= sum(byte > 127 for byte in cells)
    if plausible and not _NOT_WESTERN.search(cells) and not _UTF8_CHARACTER.search(cells):
        return best
    with TextIOWrapper(_unpacked(path), "utf-8", "replace") as file:
        line = next((n for n, text in enumerate(file, start=1) if "\ufffd" in text), 1)
    raise InputError(
        f"{path}, line {line}: not UTF-8, and its code page can't be told. "
        "Save it as UTF-8, or set `encoding`, such as cp1250, cp1251, gbk, cp932 or cp949."
    )


def ends_a_line(path: Path, *other_ends: bytes) -> bool:
    if _is_gzip(path):  # Its checksum shows whether it is whole.
        return True
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - 8))
        return file.read().rstrip(b"\0\x1a").endswith((b"\n", b"\r", *other_ends))


def text_blocks(path: Path, encoding: str, size: int = BLOCK) -> Iterator[str]:
    """Whole lines, each ended by one newline."""
    lines = 0
    try:
        with TextIOWrapper(_unpacked(path), encoding) as file:
            while block := file.read(size):
                rest = "" if block.endswith("\n") else file.readline(LONGEST_LINE)
                if len(rest) == LONGEST_LINE:
                    raise InputError(f"{path}: a line is over {LONGEST_LINE:,} characters long.")
                block += rest
                if "\0" in block:
                    line = lines + block.count("\n", 0, block.index("\0")) + 1
                    raise InputError(
                        f"{path}, line {line}: holds a zero byte, so it is damaged or not text. "
                        "Check the file, `format` and `encoding`."
                    )
                if not block.isascii():
                    block = unicodedata.normalize("NFC", block.replace("\ufeff", ""))
                block = block.rstrip("\x1a")
                lines += block.count("\n")
                yield block if block.endswith("\n") else block + "\n"
    except UnicodeError as error:
        raise InputError(
            f"{path}: not valid {encoding} ({getattr(error, 'reason', error)}). It is truncated or "
            "in another encoding: save it as UTF-8, or set `encoding`."
        ) from None
