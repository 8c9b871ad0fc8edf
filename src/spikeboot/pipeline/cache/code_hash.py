"""A hash of the code a job can reach, since Snakemake doesn't notice edits to imported modules."""

import hashlib
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from pathlib import Path

import spikeboot
from spikeboot.locations import BUNDLE, PACKAGE
from spikeboot.pipeline.cache.versions import library_version

_IMPORT = re.compile(
    r"^[ \t]*(?:from ([\w.]+) import (\([^)]*\)|.*)|import ([\w.]+))", re.MULTILINE
)
_IN_MEMORY = "spikeboot.analyses.in_memory"
covered: dict[str, dict[str, str | None]] = {}
"""What each `code_hash` so far stands for: see `reached`."""


@cache
def _file(module: str) -> Path | None:
    base = PACKAGE.joinpath(*module.split(".")[1:])
    candidates = (base / "__init__.py", base.parent / f"{base.name}.py")
    return next((path for path in candidates if path.is_file()), None)


@cache
def _imports(path: Path) -> frozenset[str]:
    modules = set()
    source = path.read_text(encoding="utf-8")
    for package, names, module in _IMPORT.findall(source):
        modules |= {package or module, *(f"{package}.{n}" for n in re.findall(r"\w+", names))}
    if re.search(r"^[ \t]*import spikeboot\b", source, re.MULTILINE):
        modules |= set(re.findall(r"\bspikeboot\.\w+", source))
    lazy = {f"spikeboot.{name}": home for name, home in spikeboot._LAZY.items()}
    return frozenset(lazy.get(module, module) for module in modules)


def _data_files(folder: Path) -> Iterator[Path]:
    """Templates, style sheets and the like, outside any package within the folder."""
    for path in sorted(folder.iterdir()):
        if path.name.startswith((".", "__")) or path.name.endswith((".py", "~")):
            continue
        if path.is_file():
            yield path
        elif not (path / "__init__.py").is_file():
            yield from _data_files(path)


def _hash_now(file: Path) -> str:
    is_subpackage = file.name == "__init__.py" and file.parent != PACKAGE
    paths = file, *(_data_files(file.parent) if is_subpackage else ())
    states = ((one.st_size, one.st_mtime_ns, one.st_ctime_ns) for one in map(os.stat, paths))
    return _hash_as_it_was(paths, *states)


@cache
def _hash_as_it_was(paths: tuple[Path, ...], *states: object) -> str:
    return hashlib.sha256(b"\0".join(path.read_bytes() for path in paths)).hexdigest()


_content_hash = cache(_hash_now)


def submodules(package: str) -> list[str]:
    """For a package whose modules are imported by name at run time."""
    folder = PACKAGE.joinpath(*package.split(".")[1:])
    paths = (path.relative_to(folder).with_suffix("") for path in sorted(folder.rglob("*.py")))
    return sorted(".".join([package, *path.parts]).removesuffix(".__init__") for path in paths)


def reached(script: str, modules: Iterable[str]) -> dict[str, str | None]:
    """The hash of each of our modules that a job can import, and the version of each library."""
    path = BUNDLE / "scripts" / f"{script}.py"
    found: dict[str, str | None] = {"script": _content_hash(path)}
    pending = [*_imports(path), *modules]
    while pending:
        module = pending.pop()
        if (top := module.partition(".")[0]) != "spikeboot":
            found[top] = library_version(top)
        elif module not in found and (file := _file(module)):
            found[module] = _content_hash(file)
            pending += [*_imports(file), module.rpartition(".")[0] or module]
            if module == _IN_MEMORY:  # it finds methods by name
                everything = submodules("spikeboot.analyses")
                pending += [name for name in everything if name.endswith(".run")]
    return found


@cache
def code_hash(script: str, *modules: str) -> str:
    """Covers `scripts/<script>.py`, `modules`, and all they import, inside functions too."""
    found = reached(script, modules)
    digest = hashlib.sha256(repr(sorted(found.items())).encode()).hexdigest()
    covered[digest] = found
    return digest


def edited_since(found: Mapping[str, str | None]) -> bool:
    """Whether one of our modules no longer has the hash that `reached` found."""
    files = {name: _file(name) for name in found if name.partition(".")[0] == "spikeboot"}
    return any(not file or _hash_now(file) != found[name] for name, file in files.items())
