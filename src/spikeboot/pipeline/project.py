"""The plans that the Snakefile can ask for: the user's, and one for each bundled study."""

from collections.abc import Mapping, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

from spikeboot.config.model import PAPERS, load_config
from spikeboot.errors import InputError
from spikeboot.locations import BUNDLE
from spikeboot.pipeline.code_hash import code_hash, submodules
from spikeboot.pipeline.pages import page_hash
from spikeboot.pipeline.plan import RESULTS, Plan, write_spec

DEFAULT_CONFIG = Path("config/config.yaml")


class Project:
    """A bundled study is planned only when a target needs it, so it costs other runs nothing."""

    def __init__(self, config_files: Sequence[Path], overrides: Mapping[str, Any]) -> None:
        self._plans: dict[str, Plan] = {}
        files = list(config_files)
        if not files and "recordings" not in overrides and DEFAULT_CONFIG.is_file():
            files = [DEFAULT_CONFIG]
        if files or "recordings" in overrides:
            self._plans[RESULTS] = Plan(RESULTS, load_config(*files, overrides=overrides))

    @property
    def analyses(self) -> list[str]:
        return list(self._plans[RESULTS].config.analyses) if RESULTS in self._plans else []

    def plan(self, root: str = RESULTS) -> Plan:
        if root not in self._plans:
            if root == RESULTS:
                raise InputError(
                    f"{DEFAULT_CONFIG.resolve()}: no such file. `spikeboot init DIR` makes one."
                )
            study = root.removeprefix(f"{RESULTS}/")
            plan = self._plans[root] = Plan(root, load_config(BUNDLE / "config" / f"{study}.yaml"))
            if study.startswith("papers/"):
                _plan_paper(plan, study.removeprefix("papers/"))
        return self._plans[root]


def plan_calibration() -> list[str]:
    """Write the calibration jobs' specs, and give each family's table."""
    root, tables = f"{RESULTS}/calibration", []
    spec: dict[str, Any]
    for module in submodules("spikeboot.calibration.cases")[1:]:
        family = module.rpartition(".")[2]
        tables.append(f"{root}/families/{family}.parquet")
        # Cases reach their methods by name, through the registry.
        code = code_hash("calibrate", module, *submodules("spikeboot.analyses"))
        spec = {"module": module, "path": tables[-1], "code": code}
        write_spec(f"{RESULTS}/specs/calibrate/{family}.json", spec)
    spec = {"tables": tables, "folder": root, "code": code_hash("calibration_table")}
    return [write_spec(f"{RESULTS}/specs/calibration_table.json", spec), *tables]


def plan_papers_page() -> list[str]:
    """Write the page's spec, and give its inputs."""
    root, code = (
        f"{RESULTS}/papers",
        page_hash("papers_page", (f"spikeboot.papers.{p}" for p in PAPERS)),
    )
    spec = {"papers": PAPERS, "path": f"{root}/index.html", "code": code}
    figures = [f"{root}/{paper}/figures" for paper in PAPERS]
    return [write_spec(f"{RESULTS}/specs/papers_page.json", spec), *figures]


def _plan_paper(plan: Plan, paper: str) -> None:
    package = f"spikeboot.papers.{paper}"
    tables = []
    spec: dict[str, Any]
    for name in import_module(package).PAPER.experiments:
        tables.append(f"{plan.root}/{name}.tsv")
        module = f"{package}.{name}"
        spec = {"module": module, "path": tables[-1], "code": code_hash("experiment", module)}
        plan.add(("experiment", name), spec | {"seed": plan.config.seed})
    spec = {
        "paper": paper,
        "folder": plan.root,
        "figures": plan.config.figures.model_dump(mode="json"),
        "code": code_hash("paper_figures", f"{package}.figures"),
    }
    plan.add(("paper_figures",), spec, [*plan.ingested(), *plan.tables(), *tables])
