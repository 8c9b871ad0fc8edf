"""Slow imports that other libraries make as they load, and that a run seldom uses."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import Any


class _StandIn(ModuleType):
    """It imports the module when first asked for anything, and from then on speaks for it."""

    def __getattr__(self, name: str) -> Any:
        self.withdraw()
        return getattr(import_module(self.__name__), name)

    def _places(self) -> Iterator[tuple[dict[str, Any], str]]:
        yield sys.modules, self.__name__
        package, _, name = self.__name__.rpartition(".")
        if package:
            yield vars(sys.modules[package]), name

    def stand_in(self) -> None:
        for names, name in self._places():
            names[name] = self

    def withdraw(self) -> None:
        for names, name in self._places():
            if names.get(name) is self:
                del names[name]


@contextmanager
def postponing(*modules: str) -> Iterator[None]:
    """Inside, `import module` costs nothing until the module is used."""
    stand_ins = []
    for spec in filter(None, [find_spec(name) for name in modules if name not in sys.modules]):
        stand_ins.append(one := _StandIn(spec.name))
        one.__spec__ = spec
        one.stand_in()
    try:
        yield
    finally:
        for one in stand_ins:
            one.withdraw()
