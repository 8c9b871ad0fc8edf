"""Numbers and lists of them as people type them in a config: read, or shown corrected."""

import re
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

_MINUS = re.compile("[\N{MINUS SIGN}\N{EN DASH}\N{EM DASH}\N{NON-BREAKING HYPHEN}\N{HYPHEN}]")
_NUMBER = r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?"
_GROUPED = r"[+-]?[1-9]\d{0,2}([,' \u202f\u2009]\d{3})+(\.\d+)?"


def respelled(value: Any, annotation: Any) -> Any:
    """The value as pydantic expects it, if the field holds only numbers. Ids are left alone."""
    kinds = _kinds(annotation)
    if not kinds & {int, float} or not kinds <= {int, float, list, tuple, dict}:
        return value
    if isinstance(value, dict):
        return {key: _mended(one, kinds) for key, one in value.items()}
    return _mended(value, kinds)


def _kinds(annotation: Any) -> frozenset[Any]:
    try:
        return _remembered_kinds(annotation)
    except TypeError:  # Not every constraint can be hashed.
        return _remembered_kinds.__wrapped__(annotation)


@cache
def _remembered_kinds(annotation: Any) -> frozenset[Any]:
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin is Literal or annotation in (NoneType, Ellipsis):
        return frozenset()
    if origin is Annotated:
        return _kinds(parts[0])
    own = set() if origin in (Union, UnionType) else {origin or annotation}
    return frozenset(own.union(*map(_kinds, parts[1:] if origin is dict else parts)))


def _mended(value: Any, kinds: frozenset[Any]) -> Any:
    several = bool(kinds & {list, tuple})
    if isinstance(value, list) and several:
        _refuse_split_numbers(value, kinds)
        items = [_mended(item, kinds) for item in value]
        # [-0.4 0] is a list of one string.
        return [
            one
            for item, given in zip(items, value, strict=True)
            for one in (item if isinstance(given, str) and isinstance(item, list) else [item])
        ]
    if not isinstance(value, str):
        return value
    text = _MINUS.sub("-", value).strip()
    if re.fullmatch(_NUMBER, text):
        return text
    return _listed(text, kinds) if several else _single(text, kinds)


def _listed(text: str, kinds: frozenset[Any]) -> Any:
    parts = re.split(r"\s*[,;]\s*|\s+to\s+|\s+", text.strip("()[] "))
    if not all(re.fullmatch(_NUMBER, part) for part in parts):
        return text
    if re.search(r"\d,\d", text) and (re.search(r"[\s;]", text) or tuple not in kinds):
        raise ValueError(
            "a comma between digits could join them or part them. Write a list such as "
            "[0.5, 1000], with decimal points and no mark between thousands"
        )
    _refuse_split_numbers(parts, kinds)
    return parts


def _refuse_split_numbers(items: list[Any], kinds: frozenset[Any]) -> None:
    """YAML takes [1,000, 2,000] for four numbers, and [-0,4, 0] for three."""
    if not all(isinstance(item, str) for item in items):
        return
    text = _MINUS.sub("-", ", ".join(items))
    if (joined := re.sub(r"(?<=\d), (?=0\d\d(,|$))", "", text)) != text:
        raise ValueError(f"a comma parts the numbers of a list. Write [{joined}]")
    pair = tuple in kinds and list not in kinds
    if (
        pair
        and len(items) > 2
        and (joined := re.sub(r"\b0, (?=[1-9])", "0.", text)).count(",") == 1
    ):
        raise ValueError(f"a comma parts the numbers of a list. Write [{joined}]")


def _single(text: str, kinds: frozenset[Any]) -> str:
    digits, pointed = re.sub(r"[^\d.+-]", "", text), text.replace(",", ".")
    is_decimal = re.fullmatch(r"[+-]?\d+,\d+([eE][+-]?\d+)?", text)
    if re.fullmatch(_GROUPED, text):
        # Nobody writes 30 as 30,000, but 1,250 may be 1.25.
        if is_decimal and float in kinds and not text.endswith(",000"):
            raise ValueError(f"the comma can be read in two ways. Write {digits} or {pointed}")
        return digits
    return pointed if is_decimal and float in kinds else text
