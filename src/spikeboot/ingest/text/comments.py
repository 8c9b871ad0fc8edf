"""Which lines of a text file are comments."""

import re

COMMENT_MARKS = ("#", "%", "//")
_SHEET_ERROR = re.compile(r"#(N/A|DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!)")


def is_comment(line: str) -> bool:
    line = line.lstrip()
    return line.startswith(COMMENT_MARKS) and not _SHEET_ERROR.match(line)
