"""One paper's section of the papers page."""

from importlib import import_module
from pathlib import Path
from typing import Any

import pandas as pd

from spikeboot.report.gallery import Gallery
from spikeboot.report.table import plain_table


def paper_section(folder: Path, gallery: Gallery) -> dict[str, Any]:
    paper = import_module(f"spikeboot.papers.{folder.name}").PAPER
    experiments = []
    for name in (*paper.experiments, *paper.comparisons):
        path = folder / f"{name}.tsv"
        frame = pd.read_csv(path, sep="\t", keep_default_na=False, na_values=[""])
        experiments.append(
            {
                "name": name,
                "address": gallery.address(path),
                "table": plain_table(frame),
            }
        )
    return {
        "name": folder.name,
        "citation": paper.citation,
        "pictures": gallery.pictures(folder / "figures"),
        "experiments": experiments,
    }
