"""One analysis's figures, and its convergence traces."""

from importlib import import_module
from pathlib import Path

from spikeboot.config.figures import FigureSettings
from spikeboot.figures.convergence import draw_convergence
from spikeboot.figures.data import AnalysisData
from spikeboot.figures.output import figure_set
from spikeboot.io.parquet import read_table
from spikeboot.pipeline.script import Spec, run


def main(spec: Spec) -> None:
    data = AnalysisData(Path(spec["folder"]))
    settings = FigureSettings.model_validate(spec["figures"])
    with figure_set(data.folder / "figures", settings, simulated=data.simulated) as figures:
        import_module(f"spikeboot.figures.{data.settings.method}").draw(data, figures)
        draw_convergence(read_table(Path(spec["cache"]) / "traces.parquet").to_pandas(), figures)


if __name__ == "__main__":
    run(main)
