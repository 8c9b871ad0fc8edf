"""The option `rate` on a source that has its own times."""

from spikeboot.errors import InputError
from spikeboot.ingest.settings import TimedSource


def require_rate(source: TimedSource, step: float) -> None:
    """Beside a column of times, `rate` can only agree with them."""
    if source.rate and source.time_unit != "samples" and abs(source.rate * step - 1) > 0.1:
        raise InputError(
            f"{source.path}: its times give {1 / step:.4g} samples a second, not {source.rate:g}. "
            "Remove `rate` or, if the times count samples, add `time_unit: samples`."
        )
