"""Print the benchmark table as Markdown: `python -m benchmarks [CASE ...]`."""

import os
import pkgutil
import sys
from importlib import import_module

from benchmarks import cases


def main() -> None:
    for library in ("OMP", "OPENBLAS", "MKL", "NUMBA"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    print("| case | measured | goal | met |\n|---|---|---|---|")
    for name in sys.argv[1:] or [module.name for module in pkgutil.iter_modules(cases.__path__)]:
        for result in import_module(f"benchmarks.cases.{name}").run():
            met = "" if result.met is None else "yes" if result.met else "**no**"
            print(f"| {result.case} | {result.measured} | {result.goal} | {met} |", flush=True)


if __name__ == "__main__":
    main()
