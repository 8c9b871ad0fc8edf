"""What a survey finds: facts about a file, and the sources that might be read from it."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

from spikeboot.ingest.settings import SOURCES
from spikeboot.ingest.unknown import is_unknown

MOST_SHOWN = 40
_MOST_TABLES = 3


class Evidence(IntEnum):
    """What a guess rests on, from the weakest."""

    FALLBACK = 0
    VALUES = 1
    NAMES = 2
    FORMAT = 3


@dataclass(frozen=True)
class Guess:
    """Some of a source's options, and what the user should know of them."""

    options: dict[str, Any] = field(default_factory=dict)
    note: str = ""

    def __or__(self, other: "Guess") -> "Guess":
        return Guess(self.options | other.options, "; ".join(filter(None, (self.note, other.note))))


@dataclass(frozen=True)
class Offer:
    kind: str
    options: dict[str, Any]
    """All but the path, unless the source has another path or none."""
    evidence: Evidence
    note: str = ""
    trials: dict[str, Any] | None = None
    """The options of the trials that this source can't be read without."""

    @property
    def is_complete(self) -> bool:
        return not is_unknown([self.options, self.trials])


@dataclass
class Survey:
    facts: list[str] = field(default_factory=list)
    offers: list[Offer] = field(default_factory=list)

    def offer(
        self,
        kind: str,
        evidence: Evidence,
        guess: Guess | None = None,
        *,
        trials: dict[str, Any] | None = None,
        **options: Any,
    ) -> None:
        """Options that are None or empty are left out."""
        guess = guess or Guess()
        given = {k: v for k, v in (options | guess.options).items() if v not in (None, "", [], {})}
        if (offer := Offer(kind, given, evidence, guess.note, trials)) not in self.offers:
            self.offers.append(offer)

    def ranked(self) -> list[Offer]:
        """Plain tables are offered only for want of anything else, and only a few."""
        telling = [offer for offer in self.offers if offer.kind != "table"]
        telling.sort(key=lambda one: (-one.evidence, SOURCES.index(one.kind), not one.is_complete))
        return telling or self.offers[:_MOST_TABLES]


def shown_shape(shape: tuple[int, ...]) -> str:
    return " x ".join(f"{n:,}" for n in shape) or "1"


def as_typed(number: float) -> int | float:
    """Without the noise of a division, and whole if it can be."""
    rounded = float(f"{number:.10g}")
    return int(rounded) if rounded.is_integer() else rounded


def as_ranges(numbers: Iterable[int]) -> list[int | str]:
    """Rising numbers as `select` takes them, such as [1-64, 70]."""
    runs: list[list[int]] = []
    for number in numbers:
        if runs and runs[-1][1] == number - 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    return [first if first == last else f"{first}-{last}" for first, last in runs]
