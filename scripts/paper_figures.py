"""A paper's numbered figures."""

from importlib import import_module
from pathlib import Path

from spikeboot.config.figures import FigureSettings
from spikeboot.figures.output import figure_set
from spikeboot.pipeline.script import Spec, run


def main(spec: Spec) -> None:
    folder, settings = Path(spec["folder"]), FigureSettings.model_validate(spec["figures"])
    with figure_set(folder / "figures", settings, simulated=True) as figures:
        import_module(f"spikeboot.papers.{spec['paper']}.figures").draw(folder, figures)


if __name__ == "__main__":
    run(main)
