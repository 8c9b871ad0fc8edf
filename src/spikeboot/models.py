"""The base of every config model, and the field types they share.

The config loader hands over every scalar as typed, so these types do the conversion.
"""

import ast
import inspect
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from textwrap import dedent
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ModelWrapValidatorHandler,
    ValidationError,
    model_validator,
)
from pydantic_core import PydanticCustomError

from spikeboot.errors import InputError, suggest
from spikeboot.typed_numbers import respelled


def meanings(model: type[BaseModel]) -> dict[str, str]:
    """The docstring under each key. Pydantic would read them all at import, which is slow."""
    found: dict[str, str] = {}
    for base in reversed(model.__mro__):
        if issubclass(base, Model):
            source: Any = ast.parse(dedent(inspect.getsource(base))).body[0]
            for pair in pairwise(source.body):
                match pair:
                    case ast.AnnAssign(ast.Name(key)), ast.Expr(ast.Constant(str(text))):
                        found[key] = inspect.cleandoc(text)
    return found


def _describe(schema: dict[str, Any], model: type[BaseModel]) -> None:
    for key, text in meanings(model).items():
        if key in schema["properties"]:
            schema["properties"][key]["description"] = text


class Model(BaseModel):
    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        json_schema_extra=_describe,
        defer_build=True,
    )

    @model_validator(mode="wrap")
    @classmethod
    def _read_as_typed(cls, data: Any, handler: ModelWrapValidatorHandler[Self]) -> Self:
        if not isinstance(data, dict):
            return handler(data)
        known: dict[str, Any] = {}
        faults = []
        for key, field in cls.model_fields.items():
            try:
                known |= {key: respelled(data[key], field.annotation)} if key in data else {}
            except ValueError as error:
                faults.append(_fault((key,), str(error), data[key], "unclear_number"))
        if unknown := [key for key in data if key not in cls.model_fields]:
            hints = (f"unknown key '{k}'. {suggest(str(k), cls.model_fields)}" for k in unknown)
            faults.insert(0, _fault((), " ".join(hints), data))
        if not faults:
            return handler(known)
        try:
            handler(known)
        except ValidationError as error:
            # The other keys' faults too, but for a missing key, which is likely the misspelled one.
            others = [e for e in error.errors() if e["type"] != "missing" or len(e["loc"]) > 1]
            faults += [
                _fault(e["loc"], e["msg"], e["input"], e["type"]) for e in others if e["loc"]
            ]
        raise ValidationError.from_exception_data(cls.__name__, faults)


def _fault(place: tuple[Any, ...], text: str, given: Any, kind: str = "unknown_key") -> Any:
    error = PydanticCustomError(kind, "{text}", {"text": text})
    return {"type": error, "loc": place, "input": given}


def faults_of(error: ValueError, *parents: str) -> list[tuple[tuple[str, ...], str]]:
    """Each fault in a validation error, as the path of keys to it and a sentence."""
    if not isinstance(error, ValidationError):
        return [(parents, str(error))]
    faults = []
    for fault in error.errors():
        message = fault["msg"].removeprefix("Value error, ")
        if fault["type"] == "missing":
            message = "this is required; add it"
        elif fault["type"] == "model_type":
            message = "give keys and values here, such as {key: value}"
        elif isinstance(fault["input"], str | int | float):
            message += f" (got '{fault['input']}')"
        faults.append(((*parents, *_keys_in(fault["loc"])), message))
    return faults


def _keys_in(place: tuple[int | str, ...]) -> Iterator[str]:
    """After `exclude`, pydantic names which of its two forms it tried, and nobody typed that."""
    for i, key in enumerate(place):
        in_exclude = place[i - 1 : i] == ("exclude",) and place[: i - 1] != ("recordings",)
        if not (in_exclude and key in ("times", "table")):
            yield str(key)


@contextmanager
def explained(place: str) -> Iterator[None]:
    """Turn a validation error into an InputError with a line a fault."""
    try:
        yield
    except ValueError as error:
        lines = [f"{'.'.join(keys)}: {message}" for keys, message in faults_of(error, place)]
        raise InputError("\n".join(lines)) from None


def _whole_number(value: Any) -> Any:
    """Accept 1e4, which is how people write a large count."""
    if isinstance(value, str) and "e" in value.lower():
        try:
            return float(value)
        except ValueError:
            pass
    return value


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str | int | float) else value


def _distinct(names: list[str]) -> list[str]:
    if len(set(names)) < len(names):
        repeated = next(name for name in names if names.count(name) > 1)
        raise ValueError(f"'{repeated}' is listed twice; remove one")
    return names


def _increasing(window: tuple[float, float]) -> tuple[float, float]:
    if window[0] >= window[1]:
        raise ValueError("give [start, stop] in seconds, with start before stop")
    return window


Integer = Annotated[int, BeforeValidator(_whole_number)]
Count = Annotated[int, Field(ge=1), BeforeValidator(_whole_number)]
Positive = Annotated[float, Field(gt=0)]
Names = Annotated[
    list[str], Field(min_length=1), BeforeValidator(_as_list), AfterValidator(_distinct)
]
Window = Annotated[tuple[float, float], AfterValidator(_increasing)]
