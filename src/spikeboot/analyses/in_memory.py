"""An analysis from start to finish without files: the workflow's numbers, in a notebook."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
import pyarrow as pa

from spikeboot.analyses.core.audit import Auditor
from spikeboot.analyses.core.finishing import by_unit, finish, mark_converged
from spikeboot.analyses.core.job import Job, PooledJob
from spikeboot.analyses.core.results import Auditable, Results
from spikeboot.analyses.core.schema import CURVES
from spikeboot.analyses.registry import method_module, parse_settings
from spikeboot.analyses.shared.selection import require_units
from spikeboot.errors import InputError
from spikeboot.models import explained
from spikeboot.recording.model import Recording


@dataclass(frozen=True)
class Tables:
    summary: pd.DataFrame
    curves: pd.DataFrame
    convergence: pd.DataFrame


def analyse(
    recordings: Recording | Sequence[Recording],
    *,
    seed: int = 1,
    upstream: Mapping[str, Tables] | None = None,
    check_convergence: bool = True,
    **settings: Any,
) -> Tables:
    """Run one analysis. `settings` are its keys in a config, `method` among them.

    `upstream` holds, by name, the results of analyses that the settings refer to.
    """
    with explained("settings"):
        parsed = parse_settings(settings)
    given = [recordings] if isinstance(recordings, Recording) else recordings
    chosen = [one for one in given if one.name in (parsed.recordings or [one.name])]
    if not chosen:
        raise InputError("None of the recordings is among those that `recordings` names.")
    require_units(parsed, {unit for recording in chosen for unit in recording.unit_ids})
    run = method_module(parsed.method, "run")
    auditor = Auditor(parsed.confidence)
    summaries: list[pa.Table] = []
    curves = [CURVES.empty_table()]

    def collect(step: Callable[[Any, Results], None], job: Any, name: str | None) -> None:
        pieces: list[pa.Table] = []
        unconverged: set[int] = set()

        def check(item: Auditable) -> None:
            if check_convergence and not auditor.check(item):
                unconverged.add(item.serial)

        results = Results(name, pieces.append, check)
        step(job, results)
        verdict = unconverged if check_convergence else None
        order = job.row_order if isinstance(job, Job) else []
        auditor.end_part(order)
        summaries.append(by_unit(mark_converged(results.finish(), verdict), order))
        if pieces:
            curves.append(by_unit(mark_converged(pa.concat_tables(pieces), verdict), order))

    for recording in chosen:
        job = Job(recording, parsed, seed, _upstream_rows(upstream or {}, recording.name))
        collect(run.analyse, job, recording.name)
    if parsed.pools():
        so_far = pa.concat_tables(summaries).to_pandas()
        collect(run.pool, PooledJob(chosen, parsed, seed, so_far), None)
    return Tables(
        finish(summaries, parsed).to_pandas(),
        pa.concat_tables(curves).to_pandas(),
        auditor.table().to_pandas(),
    )


def _upstream_rows(upstream: Mapping[str, Tables], recording: str) -> Callable[[str], pd.DataFrame]:
    def rows(name: str) -> pd.DataFrame:
        if name not in upstream:
            raise InputError(f"The settings refer to the analysis '{name}'. Pass it in `upstream`.")
        summary = upstream[name].summary
        return summary[summary["recording"] == recording]

    return rows
