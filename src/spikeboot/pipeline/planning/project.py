"""The plans that the Snakefile can ask for: the user's, and one for each bundled study."""

from collections.abc import Collection, Mapping, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

from spikeboot.config.model import PAPERS, TARGETS, Config, load_config
from spikeboot.config.reading import read_document
from spikeboot.errors import InputError
from spikeboot.locations import BUNDLE, RESULTS
from spikeboot.pipeline.cache import housekeeping
from spikeboot.pipeline.cache.code_hash import code_hash, submodules
from spikeboot.pipeline.cache.receipts import Cost, PlannedJob, Spec
from spikeboot.pipeline.cache.schedule import Schedule
from spikeboot.pipeline.planning.downloads import plan_downloads
from spikeboot.pipeline.planning.guards import config_faults
from spikeboot.pipeline.planning.plan import Plan

DEFAULT_CONFIG = Path("config/config.yaml")
_FAMILY, _EXPERIMENT = Cost(600, 500), Cost(60, 500)


def user_config(files: Sequence[Path], overrides: Mapping[str, Any]) -> Config | None:
    """Files or overrides that name `recordings` replace config/config.yaml. Others amend it."""
    given = [*(read_document(path).content for path in files), overrides]
    if not any(isinstance(content, Mapping) and "recordings" in content for content in given):
        files = [DEFAULT_CONFIG, *files] if DEFAULT_CONFIG.is_file() else files
        if not files:
            return None
    config = load_config(*files, overrides=overrides)
    if faults := config_faults(config):
        raise InputError("\n".join(faults))
    return config


class Project:
    """A bundled study is planned only when a target needs it, so it costs other runs nothing."""

    def __init__(
        self, config: Config | None, schedule: Schedule, *, alone: bool = True, dry: bool = False
    ) -> None:
        """Shelved results that are asked for again come back now, unless the run is `dry`.

        A run that is not `alone` in the project moves no files but those of its own jobs.
        """
        self.schedule = schedule
        self.papers = PAPERS
        self.analyses = list(config.analyses) if config else []
        self.targets = [*TARGETS, *self.analyses]
        self._plans: dict[str, Plan] = {}
        self._alone, self._dry, self._settled = alone, dry, 0
        if config:
            self._plans[RESULTS] = Plan(RESULTS, config, schedule)
            self._settle()

    @property
    def methods(self) -> list[str]:
        """Those of the studies planned so far."""
        plans = self._plans.values()
        return sorted({one.method for plan in plans for one in plan.config.analyses.values()})

    def _settle(self) -> None:
        jobs = list(self.schedule.jobs.values())
        if self._alone:
            housekeeping.bring_back(self.schedule, jobs[self._settled :], pretend=self._dry)
        self._settled = len(jobs)
        self.schedule.freeze()

    def plan(self, root: str = RESULTS) -> Plan:
        if root not in self._plans:
            if root == RESULTS:
                raise InputError(
                    f"{DEFAULT_CONFIG.resolve()}: no such file. `spikeboot init DIR` makes one."
                )
            study = root.removeprefix(f"{RESULTS}/")
            config = load_config(BUNDLE / "config" / f"{study}.yaml")
            plan = self._plans[root] = Plan(root, config, self.schedule)
            if study.startswith("papers/"):
                _plan_paper(plan, study.removeprefix("papers/"))
        return self._plans[root]

    def plan_for(self, script: str, root: str | None) -> None:
        """Plan the study that a job belongs to."""
        if script.startswith("calibrat"):
            _plan_calibration(self.schedule)
        elif script == "papers_page":
            for paper in PAPERS:
                self.plan(f"{RESULTS}/papers/{paper}")
            _plan_papers_page(self.schedule)
        else:
            self.plan(root or RESULTS)
        self._settle()

    def prepare(
        self, to_run: Collection[PlannedJob], *, alone: bool = True, retire: bool = True
    ) -> None:
        """Clear the way for a run that holds the lock."""
        housekeeping.require_raw_files(self.schedule, to_run)
        if not self._dry:
            housekeeping.set_aside(self.schedule, to_run, others=alone)
            if alone and retire and RESULTS in self._plans:
                housekeeping.retire(self.schedule)


def _plan_calibration(schedule: Schedule) -> None:
    from spikeboot.calibration.real_trains import DATASETS  # slow, and only this target needs it

    root, tables = f"{RESULTS}/calibration", []
    spec: Spec
    for module in submodules("spikeboot.calibration.cases")[1:]:
        family = module.rpartition(".")[2]
        tables.append(f"{root}/families/{family}.parquet")
        spec = {"module": module, "path": tables[-1], "code": code_hash("calibrate", module)}
        datasets = DATASETS if family.startswith("real_") else ()
        schedule.add(("calibrate", family), spec, plan_downloads(schedule, datasets), cost=_FAMILY)
    spec = {"tables": tables, "folder": root, "code": code_hash("calibration_table")}
    makes = [f"{root}/calibration.tsv", f"{root}/figures"]
    schedule.add(("calibration_table",), spec, tables, makes=makes)


def _plan_papers_page(schedule: Schedule) -> None:
    root = f"{RESULTS}/papers"
    code = code_hash("papers_page", *(f"spikeboot.papers.{paper}" for paper in PAPERS))
    spec = {"papers": PAPERS, "path": f"{root}/index.html", "code": code}
    schedule.add(("papers_page",), spec, [f"{root}/{paper}/figures" for paper in PAPERS])


def _plan_paper(plan: Plan, paper: str) -> None:
    package = f"spikeboot.papers.{paper}"
    tables = []
    spec: Spec
    described = import_module(package).PAPER
    for name in (*described.experiments, *described.comparisons):
        tables.append(f"{plan.root}/{name}.tsv")
        module = f"{package}.{name}"
        spec = {"module": module, "path": tables[-1], "code": code_hash("experiment", module)}
        if name in described.comparisons:
            plan.add(("experiment", name), spec | {"results": plan.root}, plan.tables())
        else:
            plan.add(("experiment", name), spec | {"seed": plan.config.seed}, cost=_EXPERIMENT)
    spec = {
        "paper": paper,
        "folder": plan.root,
        "figures": plan.config.figures.model_dump(mode="json"),
        "code": code_hash("paper_figures", f"{package}.figures"),
    }
    inputs = [*plan.ingested(), *plan.tables(), *tables]
    plan.add(("paper_figures",), spec, inputs, [f"{plan.root}/figures"])
