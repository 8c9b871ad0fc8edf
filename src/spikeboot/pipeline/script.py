"""How a rule's script starts and fails: `script.py SPEC LOG`."""

import sys
import time
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

from spikeboot.errors import InputError
from spikeboot.files import read_json

Spec = dict[str, Any]


def run(main: Callable[[Spec], None]) -> None:
    """A fault in the input is one message. Only a fault in spikeboot leaves a traceback."""
    spec_path, log = map(Path, sys.argv[1:3])
    spec, started = read_json(spec_path), time.perf_counter()
    try:
        main(spec)
    except (InputError, OSError) as error:
        where = [
            f"{key} '{Path(spec[key]).name}'" for key in ("analysis", "recording") if key in spec
        ]
        _fail(log, f"error{' in ' if where else ''}{', '.join(where)}: {error}")
    except Exception:
        _fail(log, f"{traceback.format_exc()}This is a fault in spikeboot. Please report it.")
    log.write_text(f"finished in {time.perf_counter() - started:.2f} s\n", encoding="utf-8")


def _fail(log: Path, message: str) -> None:
    print(message, file=sys.stderr)
    log.write_text(f"{message}\n", encoding="utf-8")
    sys.exit(1)
