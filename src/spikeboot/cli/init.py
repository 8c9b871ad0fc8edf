"""`spikeboot init`: a small project that runs as it is."""

from argparse import Namespace

from spikeboot.errors import InputError
from spikeboot.files import write_text
from spikeboot.locations import BUNDLE
from spikeboot.names import as_typed
from spikeboot.simulate.datasets import grip, reach

_DATASETS = {"reach": reach, "grip": grip}


def main(arguments: Namespace) -> int:
    config, raw = arguments.directory / "config" / "config.yaml", arguments.directory / "raw"
    for path in (config, *(raw / name for name in _DATASETS)):
        if path.exists():
            raise InputError(f"{path} exists already. Choose a new folder; nothing was changed.")
    for name, dataset in _DATASETS.items():
        (raw / name).mkdir(parents=True)
        dataset.write(raw / name)
    write_text(config, (BUNDLE / "resources" / "starter.yaml").read_text(encoding="utf-8"))
    print(f"Wrote {config}. Next: spikeboot run -d {as_typed(arguments.directory)}")
    return 0
