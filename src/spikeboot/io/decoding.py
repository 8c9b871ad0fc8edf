"""Text files in any encoding and with any line ends."""

import codecs
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from spikeboot.errors import InputError
from spikeboot.io.limits import LONGEST_LINE

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WESTERN = ("cp1252", "mac_roman", "cp850")
_OTHERS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "big5"]
_COMMON = set("µ°±–—’“”€\u00a0äöüßÄÖÜáàâãåæçéèêëíîïñóôõøúùûÉÅØ")
BLOCK = 1 << 21


def find_encoding(path: Path) -> tuple[str, bool]:
    """The encoding, and whether the file proves it. A legacy code page can only be guessed."""
    with path.open("rb") as file:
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
                return _guess_code_page(block), False
            block = file.read(BLOCK)
        return ("cp1252", False) if decoder.getstate()[0] else ("utf-8", True)


def _guess_code_page(block: bytes) -> str:
    lines = b"\n".join([line for line in block.splitlines() if not line.isascii()][:200])
    if re.search(rb"[\x80-\xff]{3}", lines):
        from charset_normalizer import from_bytes

        if best := from_bytes(lines, cp_isolation=_OTHERS).best():
            return best.encoding

    def oddities(name: str) -> int:
        text = lines.decode(name, "replace")
        return sum(1 + 9 * (c == "\ufffd") for c in text if not c.isascii() and c not in _COMMON)

    return min(_WESTERN, key=oddities)


def text_blocks(path: Path, encoding: str, size: int = BLOCK) -> Iterator[str]:
    """Whole lines, each ended by one newline."""
    lines = 0
    try:
        with path.open(encoding=encoding, newline=None) as file:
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
