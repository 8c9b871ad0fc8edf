"""The jobs that a config asks for.

Each job has a *spec*: a JSON file with all that decides its result (settings, seed, a hash of its
code, fingerprints of raw files). The spec is the job's first input and is rewritten only when its
content changes, so a result is stale exactly when its spec or an upstream result is newer. Unlike
rule params, that holds when `.snakemake/` is gone.
"""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from spikeboot.config.model import Config
from spikeboot.files import to_json, write_text
from spikeboot.names import file_name
from spikeboot.pipeline.code_hash import code_hash, submodules
from spikeboot.pipeline.downloads import DOWNLOADS, credit_of, files_of, public_datasets
from spikeboot.pipeline.pages import report_spec

RESULTS = "results"
SIMULATED = f"{RESULTS}/simulated"


def write_spec(path: str, content: dict[str, Any]) -> str:
    file, text = Path(path), to_json(content)
    if not file.is_file() or file.read_text(encoding="utf-8") != text:
        write_text(file, text)
    return path


def fingerprint(path: Path) -> list[int] | None:
    """Changes when a file is replaced, even by one of the same size with an older date."""
    try:
        status = path.stat()
    except OSError:
        return None
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns]


def _dataset(path: Path) -> str | None:
    """The simulated data set that a path is in, if any."""
    return path.relative_to(SIMULATED).parts[0] if path.is_relative_to(SIMULATED) else None


def _plan_download(dataset: str) -> str:
    """Give the file that marks it done. Checksums decide its content, so there is no code hash."""
    folder = f"{DOWNLOADS}/{dataset}"
    spec = {"folder": folder, "files": files_of(dataset), "credit": credit_of(dataset)}
    write_spec(f"{RESULTS}/specs/download/{dataset}.json", spec)
    return f"{folder}/dataset.json"


class Plan:
    """One config's jobs under one results folder. `inputs` lists each job's files, spec first."""

    def __init__(self, root: str, config: Config) -> None:
        self.root = root
        self.config = config
        self.inputs: dict[tuple[str, ...], list[str]] = {}
        self._reader_modules = submodules("spikeboot.io.readers")
        for recording in config.recordings:
            self._plan_ingest(recording)
        for analysis in config.analyses:
            self._plan_analysis(analysis)
        self._plan_report()

    def ingested(self, recordings: Iterable[str] | None = None) -> list[str]:
        names = self.config.recordings if recordings is None else recordings
        return [f"{self._recording_folder(name)}/ingest.json" for name in names]

    def tables(self, analysis: str | None = None) -> list[str]:
        names = self.config.analyses if analysis is None else [analysis]
        files = ("summary.parquet", "summary.tsv", "curves.parquet", "convergence.parquet")
        return [f"{self.root}/analyses/{name}/{file}" for name in names for file in files]

    def figures(self, analysis: str | None = None) -> list[str]:
        names = self.config.analyses if analysis is None else [analysis]
        return [f"{self.root}/analyses/{name}/figures" for name in names]

    def add(self, key: tuple[str, ...], spec: dict[str, Any], inputs: Iterable[str] = ()) -> None:
        """Plan the job of the script `key[0]` whose wildcards are the rest of `key`."""
        path = write_spec(f"{self.root}/specs/{'/'.join(key)}.json", spec)
        self.inputs[key] = [path, *inputs]

    def _recording_folder(self, recording: str) -> str:
        return f"{self.root}/recordings/{file_name(recording)}"

    def _part(self, analysis: str, recording: str) -> str:
        return f"{self.root}/cache/{analysis}/recordings/{file_name(recording)}"

    def _plan_ingest(self, recording: str) -> None:
        sources = self.config.recordings[recording]
        files = [path for source in sources.given().values() for path in source.files()]
        public = public_datasets(Path(source.path) for source in sources.given().values())
        files = [path for path in files if not path.is_relative_to(DOWNLOADS)]
        datasets = sorted({name for path in files if (name := _dataset(path))})
        for name in datasets:
            code = code_hash("simulate", f"spikeboot.simulate.datasets.{name}")
            spec = {"dataset": name, "folder": f"{SIMULATED}/{name}", "code": code}
            write_spec(f"{RESULTS}/specs/simulate/{name}.json", spec)
        settings = sources.model_dump(mode="json", exclude_unset=True)
        self.add(
            ("ingest", file_name(recording)),
            {
                "recording": recording,
                "sources": settings | ({"simulated": True} if datasets else {}),
                "files": {str(path): fingerprint(path) for path in files if not _dataset(path)},
                "folder": self._recording_folder(recording),
                "code": code_hash("ingest", *self._reader_modules),
            },
            [
                *(f"{SIMULATED}/{name}/dataset.json" for name in datasets),
                *map(_plan_download, public),
            ],
        )

    def _plan_analysis(self, analysis: str) -> None:
        settings, recordings = self.config.analyses[analysis], self.config.recordings_of(analysis)
        folders = {name: self._recording_folder(name) for name in recordings}
        cache, folder = f"{self.root}/cache/{analysis}", f"{self.root}/analyses/{analysis}"
        # Without `recordings`, so that listing one more leaves the others' results alone.
        dumped = settings.model_dump(mode="json", exclude={"recordings"})
        common = {"analysis": analysis, "settings": dumped, "seed": self.config.seed}
        resampling = common | {
            "files": {str(path): fingerprint(path) for path in settings.files()},
            "code": code_hash("resample", f"spikeboot.analyses.{settings.method}.run"),
        }
        parts = []
        for recording in recordings:
            parts.append(self._part(analysis, recording))
            upstream = {other: self._part(other, recording) for other in settings.upstream()}
            self.add(
                ("resample", analysis, file_name(recording)),
                resampling
                | {"recording": folders[recording], "upstream": upstream, "folder": parts[-1]},
                [*self.ingested([recording]), *upstream.values()],
            )
        if settings.pools():
            pooled = {"recordings": folders, "parts": parts, "folder": f"{cache}/pooled"}
            self.add(("pool", analysis), resampling | pooled, [*self.ingested(recordings), *parts])
            parts = [*parts, f"{cache}/pooled"]
        common |= {"recordings": folders, "cache": cache, "folder": folder}
        self.add(
            ("convergence", analysis),
            common | {"parts": parts, "code": code_hash("convergence")},
            parts,
        )
        self.add(
            ("gather", analysis),
            common | {"parts": parts, "code": code_hash("gather")},
            [*parts, f"{cache}/verdicts.json"],
        )
        drawing = {
            "figures": self.config.figures.model_dump(mode="json"),
            "code": code_hash("figures", f"spikeboot.figures.{settings.method}"),
        }
        self.add(
            ("figures", analysis),
            common | drawing,
            [*self.tables(analysis), f"{cache}/traces.parquet"],
        )

    def _plan_report(self) -> None:
        folders = {name: self._recording_folder(name) for name in self.config.recordings}
        spec = report_spec(self.root, self.config, folders)
        self.add(("report",), spec, [*self.ingested(), *self.tables(), *self.figures()])
