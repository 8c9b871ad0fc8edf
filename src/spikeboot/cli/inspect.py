"""`spikeboot inspect`: what a raw file holds, and the config lines that would read it."""

import re
import sys
from argparse import Namespace
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from spikeboot.errors import InputError
from spikeboot.ingest.handover import reading
from spikeboot.ingest.settings import Source
from spikeboot.ingest.survey import survey, whole_of
from spikeboot.ingest.survey.acquisition import reason
from spikeboot.ingest.survey.offers import Offer
from spikeboot.ingest.survey.trying import tried
from spikeboot.ingest.unknown import UNKNOWN, to_fill_in
from spikeboot.models import explained

_MOST_LINES = 20
_MOST_FACTS = 150


@dataclass
class _Line:
    kind: str
    sources: dict[str, Any]
    """Its own, and any trials that it needs."""
    remark: str
    works: bool = False
    failed: bool = False
    in_force: bool = False
    cautions: list[str] = field(default_factory=list)


def main(arguments: Namespace) -> int:
    """The output is YAML, so it can be saved as a config. Each complete line has been tried."""
    whole = Path(arguments.file) if arguments.format else whole_of(Path(arguments.file))
    path = arguments.file if whole == Path(arguments.file) else str(whole)
    given = {"path": path} | ({"format": arguments.format} if arguments.format else {})
    with explained("inspect"):
        source = Source.model_validate(given)
    with reading(source.path):
        found = survey(source)
    if path != arguments.file:
        _comment(f"{arguments.file} is read as part of its folder.")
    _comment(f"{source.path}: {source.detected_format or 'binary'}")
    for fact in found.facts[:_MOST_FACTS] + ["..."] * (len(found.facts) > _MOST_FACTS):
        _comment(fact)
    if not found.offers:
        _comment("Nothing in it looks like spikes, trials or a signal.")
        return 0
    offers = found.ranked()
    lines = [_line(source, given, offer) for offer in offers[:_MOST_LINES]]
    _put_in_force(source, lines)
    print(f"\nrecordings:\n  {_inline(source.file.resolve().stem)}:")
    _print(lines)
    if len(offers) > _MOST_LINES:
        _comment(f"{len(offers) - _MOST_LINES} less likely lines aren't shown.")
    unknowns = (to_fill_in(options) for line in lines for options in line.sources.values())
    for wanted in dict.fromkeys(one for own in unknowns for one in own):
        _comment(f"Fill in {wanted}.")
    _comment("The likeliest lines come first. Paths count from the project's folder.")
    return 0


def _line(source: Source, given: dict[str, Any], offer: Offer) -> _Line:
    sources = {offer.kind: given | offer.options}
    if offer.trials:
        sources["trials"] = ({} if "count" in offer.trials else given) | offer.trials
    if not offer.is_complete:
        return _Line(offer.kind, sources, offer.note)
    try:
        outcome = tried(sources, offer.kind)
    except InputError as error:
        return _Line(offer.kind, sources, f"fails: {reason(source, error)}", failed=True)
    remark = "; ".join(filter(None, (outcome.summary, offer.note)))
    return _Line(offer.kind, sources, remark, works=True, cautions=outcome.cautions)


def _put_in_force(source: Source, lines: list[_Line]) -> None:
    """The likeliest complete line of each kind, if they agree, or else the likeliest of all."""
    lines.sort(key=lambda line: line.failed)
    chosen: list[_Line] = []
    for line in lines:
        taken = _merged(chosen)
        if line.works and all(taken.get(kind, own) == own for kind, own in line.sources.items()):
            chosen.append(line)
    while len(chosen) > 1:
        try:
            tried(_merged(chosen), chosen[0].kind)
            break
        except InputError as error:
            chosen.pop().cautions.append(f"It doesn't fit the rest: {reason(source, error)}")
    for line in chosen or [line for line in lines[:1] if not line.failed]:
        line.in_force = True


def _merged(lines: list[_Line]) -> dict[str, Any]:
    return {kind: options for line in lines for kind, options in line.sources.items()}


def _print(lines: list[_Line]) -> None:
    kinds = [line.kind for line in lines]
    shown: set[str] = set()
    for line in sorted(lines, key=lambda line: kinds.index(line.kind)):
        for kind, options in line.sources.items():
            text = f"    {'' if line.in_force else '# '}{kind}: {_inline(options)}"
            remark = line.remark if kind == line.kind else f"the {line.kind} above need these"
            # A key may be in force only once.
            if not (line.in_force and kind in shown):
                print(text + f"  # {_printable(remark)}" * bool(remark))
            shown |= {kind} if line.in_force else set()
        for caution in line.cautions:
            first, *rest = re.split(r"(?<=\.) ", caution, maxsplit=1)
            is_long = rest and len(caution) > 300
            _comment(f"      ^ {f'{first} `spikeboot check` says more.' if is_long else caution}")


def _comment(text: str) -> None:
    print(f"# {_printable(text)}")


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else " " for c in text)


def _inline(value: Any) -> str:
    text = yaml.dump(
        [value],
        Dumper=_Plain,
        default_flow_style=True,
        sort_keys=False,
        width=sys.maxsize,
        allow_unicode=True,
    )
    return text.strip()[1:-1].replace(f"'{UNKNOWN}'", UNKNOWN)


class _Plain(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True
