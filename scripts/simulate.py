"""Write one simulated data set's raw files."""

from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

from spikeboot.errors import InputError
from spikeboot.files import atomic, write_json
from spikeboot.pipeline.running.script import Spec, run


def main(spec: Spec) -> None:
    module = f"spikeboot.simulate.datasets.{spec['dataset']}"
    if find_spec(module) is None:
        raise InputError(
            f"{spec['folder']}: no such simulated data set. Keep your files elsewhere."
        )
    with atomic(Path(spec["folder"])) as scratch:
        scratch.mkdir()
        import_module(module).write(scratch)
        write_json(scratch / "dataset.json", {"dataset": spec["dataset"], "simulated": True})


if __name__ == "__main__":
    run(main)
