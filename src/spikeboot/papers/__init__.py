"""One package a paper, for what its target adds to the ordinary analyses of its config.

A paper's config is `config/papers/<paper>.yaml`. Its package has:

- `PAPER`, in `__init__.py`, which imports nothing heavy;
- `figures.py`, with `draw(folder, figures)`, where `folder` is `results/papers/<paper>`;
- a module for each of `PAPER.experiments`, with `run(streams) -> pandas.DataFrame`.
  Each is a job of its own, cached as `<folder>/<experiment>.tsv`;
- a module for each of `PAPER.comparisons`, with `compare(folder) -> pandas.DataFrame`, which sets
  the analyses' results beside the paper's in `<folder>/<comparison>.tsv`.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Paper:
    citation: str
    experiments: tuple[str, ...] = ()
    comparisons: tuple[str, ...] = ()
