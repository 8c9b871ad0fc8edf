"""A hash of the code a job can reach, since Snakemake doesn't notice edits to imported modules."""

import hashlib
import re
from functools import cache
from pathlib import Path

from spikeboot.locations import BUNDLE, PACKAGE

_IMPORT = re.compile(
    r"^\s*(?:from (spikeboot[\w.]*) import (\([^)]*\)|.*)|import (spikeboot[\w.]*))", re.MULTILINE
)


@cache
def _file(module: str) -> Path | None:
    base = PACKAGE.joinpath(*module.split(".")[1:])
    candidates = (base / "__init__.py", base.parent / f"{base.name}.py")
    return next((path for path in candidates if path.is_file()), None)


@cache
def _source(path: Path) -> str:
    return path.read_text(encoding="utf-8")


@cache
def _imports(path: Path) -> frozenset[str]:
    modules = set()
    for package, names, module in _IMPORT.findall(_source(path)):
        modules |= {package or module, *(f"{package}.{n}" for n in re.findall(r"\w+", names))}
    return frozenset(modules)


def submodules(package: str) -> list[str]:
    """For a package whose modules are imported by name at run time."""
    folder = PACKAGE.joinpath(*package.split(".")[1:])
    paths = (path.relative_to(folder).with_suffix("") for path in sorted(folder.rglob("*.py")))
    return [".".join([package, *path.parts]).removesuffix(".__init__") for path in paths]


@cache
def code_hash(script: str, *modules: str) -> str:
    """Covers `scripts/<script>.py`, `modules`, and all they import, inside functions too."""
    path = BUNDLE / "scripts" / f"{script}.py"
    sources = {"script": _source(path)}
    pending = [*_imports(path), *modules]
    while pending:
        module = pending.pop()
        if module not in sources and (file := _file(module)):
            sources[module] = _source(file)
            pending += [*_imports(file), module.rpartition(".")[0] or module]
    return hashlib.sha256(repr(sorted(sources.items())).encode()).hexdigest()
