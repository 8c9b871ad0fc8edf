"""All that a user's program may rest on, as lines of text that a later release must keep.

To pin a new release, check it out and run: python tests/release/surface.py RESULTS... > FILE
Each RESULTS is a results folder of that release, which gives the methods' rows.
"""

import argparse
import dataclasses
import inspect
import json
import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pyarrow.parquet as pq

from spikeboot import cli, read_metadata
from spikeboot.analyses.registry import METHODS, method_module
from spikeboot.locations import BUNDLE, SNAKEFILE

ROW_KEYS = {"summary": "statistic", "curves": "curve"}


def names():
    page = (BUNDLE / "docs/library.md").read_text(encoding="utf-8")
    for module, cell in re.findall(r"^\| `(spikeboot[\w.]*)` \| (.*) \|$", page, re.MULTILINE):
        for name in re.findall(r"`(\w+)`", cell):
            yield from described(f"{module}.{name}", getattr(import_module(module), name))


def described(path, value):
    yield f"name {path}"
    if inspect.isclass(value):
        fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
        yield from (f"name {path}.{field.name}" for field in fields if field.name[0] != "_")
        for name in (name for name in vars(value) if name[0] != "_"):
            member = getattr(value, name)
            yield from described(f"{path}.{name}", member if inspect.isroutine(member) else None)
    if callable(value) and not (inspect.isclass(value) and issubclass(value, Exception)):
        yield from parameters(path, value)


def parameters(path, function):
    for place, one in enumerate(inspect.signature(function).parameters.values()):
        if one.kind is not one.POSITIONAL_ONLY:
            yield f"parameter {path}({one.name})"
        if one.kind in (one.POSITIONAL_ONLY, one.POSITIONAL_OR_KEYWORD):
            yield f"parameter {path}({one.name}) is number {place + 1}"
        if one.default is not one.empty:
            yield f"parameter {path}({one.name}) is optional"
        elif one.kind not in (one.VAR_KEYWORD, one.VAR_POSITIONAL):
            yield f"required {path}({one.name})"


def config_keys():
    schema = json.loads((BUNDLE / "workflow/schemas/config.schema.json").read_text("utf-8"))

    def walk(path, node):
        if "$ref" in node:
            yield from walk(path, schema["$defs"][node["$ref"].rpartition("/")[2]])
        for value in node.get("enum", ()):
            yield f"key {path} takes {value}"
        for name, child in node.get("properties", {}).items():
            yield f"key {path}.{name}"
            yield from walk(f"{path}.{name}", child)
        for case in node.get("allOf", ()):
            yield from walk(case["if"]["properties"]["method"]["const"], case["then"])
        for child in (*node.get("anyOf", ()), node.get("items"), node.get("additionalProperties")):
            if isinstance(child, dict):
                yield from walk(path, child)

    return walk("config", schema)


def commands(path="spikeboot", parser=None):
    for action in (parser or cli._parser())._actions:
        yield from (f"command {path} {flag}" for flag in action.option_strings)
        if isinstance(action, argparse._SubParsersAction):
            for name, child in action.choices.items():
                yield f"command {path} {name}"
                yield from commands(f"{path} {name}", child)


def profiles():
    return (f"profile {path.name}" for path in (SNAKEFILE.parent / "profiles").iterdir())


def rules(empty_folder):
    """Targets are rules too."""
    command = [sys.executable, "-m", "spikeboot", "run", "-d", str(empty_folder), "--list-rules"]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return (f"rule {name}" for name in re.findall(r"^(\w+)(?: \(|$)", printed, re.MULTILINE))


def terms():
    """Each method's statistics, statuses and flags."""
    for method in METHODS:
        yield from (f"term {method} {term}" for term in method_module(method, "text").GLOSSARY)


def tables(results):
    """The columns of ingested and result tables, and the kinds of row that each method gave."""
    for path in Path(results).glob("analyses/*/*.parquet"):
        table, method = pq.read_table(path), read_metadata(path)["settings"]["method"]
        yield from (f"column {path.stem}.{field.name} {field.type}" for field in table.schema)
        if key := ROW_KEYS.get(path.stem):
            for row in table.group_by([key, "variant"]).aggregate([]).to_pylist():
                yield f"row {method} {path.stem} {row[key]} {row['variant'] or ''}".strip()


if __name__ == "__main__":
    from tempfile import TemporaryDirectory

    with TemporaryDirectory() as folder:
        lines = {*names(), *config_keys(), *commands(), *profiles(), *rules(folder), *terms()}
    print("\n".join(sorted(lines.union(*map(tables, sys.argv[1:])))))
