"""A user's own statistic, named in the config as `file.py:function`."""

import sys
import traceback
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from types import ModuleType
from typing import Any

from spikeboot.analyses.shared.general.settings import GeneralSettings
from spikeboot.errors import InputError, suggest
from spikeboot.locations import USERS_MODULE


def load_statistic(settings: GeneralSettings) -> str | Callable[..., Any]:
    if not settings.is_custom:
        return settings.statistic
    path, name = settings.files()[0], settings.name
    if not path.is_file():
        raise InputError(f"statistic: {path}: no such file. Check the path.")
    module = sys.modules[USERS_MODULE] = ModuleType(USERS_MODULE)
    module.__file__ = str(path)
    # From the text: Python's cached bytecode can miss an edit made within the same second.
    _explained(lambda: exec(compile(path.read_bytes(), path, "exec"), vars(module)), path)()
    if not callable(function := vars(module).get(name)):
        known = [key for key, value in vars(module).items() if callable(value)]
        raise InputError(f"statistic: {path} has no function '{name}'. {suggest(name, known)}")
    return _explained(function, path)


def _explained(function: Callable[..., Any], path: Path) -> Callable[..., Any]:
    @wraps(function)
    def call(*arguments: Any, **options: Any) -> Any:
        try:
            return function(*arguments, **options)
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            lines = [frame.lineno for frame in frames if frame.filename == str(path)]
            place = f"{path}, line {lines[-1]}" if lines else path
            called = f" It was given {len(arguments)} array(s)." if arguments else ""
            raise InputError(
                f"statistic: {place}: {type(error).__name__}: {error}.{called}"
            ) from error

    return call
