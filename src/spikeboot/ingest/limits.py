"""What a file may make us allocate. docs/data.md lists these."""

from math import prod

from spikeboot.errors import InputError

VALUES_PER_CHUNK = 2_000_000
MOST_VALUES = 500_000_000
"""In an array that has to be loaded whole."""
MOST_SAMPLES = 200_000_000_000
"""In a signal that is streamed."""
MOST_COLUMNS = 20_000
MOST_UNITS = 100_000
MOST_TRIALS = 1_000_000
MOST_SEGMENTS = 200_000
MOST_SHEET_CELLS = 10_000_000
MOST_WORKBOOK_BYTES = 500_000_000
MOST_NESTING = 32
LONGEST_LINE = 16_000_000


def require_size(place: str, shape: tuple[int, ...], most: int = MOST_VALUES) -> None:
    if prod(shape) > most:
        raise InputError(
            f"{place}: claims {' x '.join(f'{n:,}' for n in shape)} values, above the limit of "
            f"{most:,}. Check that the file isn't damaged, or split it."
        )
