"""A paper's numbered figures."""

from importlib import import_module
from pathlib import Path

from spikeboot.pipeline.running.script import Spec, run
from spikeboot.plotting.figure_set import figure_set
from spikeboot.plotting.settings import FigureSettings


def main(spec: Spec) -> None:
    folder, settings = Path(spec["folder"]), FigureSettings.model_validate(spec["figures"])
    with figure_set(folder / "figures", settings, simulated=True) as figures:
        import_module(f"spikeboot.papers.{spec['paper']}.figures").draw(folder, figures)


if __name__ == "__main__":
    run(main)
