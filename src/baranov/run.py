"""A fitted assessment."""

import time
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from platform import python_version
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from baranov.errors import InputError, suggest
from baranov.features import PAGES
from baranov.findings import Findings
from baranov.inference.verdict import Verdict
from baranov.io import exports, folders, model_code, netcdf, run_folder
from baranov.io.assessment_file import Inputs
from baranov.io.tables.reader import to_csv
from baranov.scale import UNSETTLED, check_scale
from baranov.summary import summarise
from baranov.survey_year import without_unknown_catch

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from baranov.inference.fit import Fit

LIBRARIES = ("baranov", "pymc", "pytensor", "arviz", "nutpie", "numba", "numpy", "scipy", "xarray")
HEADLINE = ("max_rhat", "min_ess_bulk", "min_ess_tail", "divergences")


class Run:
    """The result of `Assessment.fit` or `baranov.open_run`."""

    trace: xr.DataTree
    """The draws, as ArviZ takes them."""
    record: dict[str, Any]
    """What `run.json` holds."""
    findings: dict[str, Findings]
    """The advice and checks that have been added, by kind."""

    def __init__(
        self, trace: xr.DataTree, record: dict[str, Any], inputs: dict[str, bytes], allow_code: bool = False
    ) -> None:
        self.trace, self.record, self._inputs, self._allow_code = trace, record, inputs, allow_code
        self.findings = {}

    @property
    def verdict(self) -> Verdict:
        """Whether the fit converged: true or false, and a sentence when printed."""
        found = self.record["verdict"]
        return Verdict(
            self.record["method"],
            tuple(found["problems"]),
            found["remedy"],
            remarks=tuple(found["remarks"]),
            **{key: self.record[key] for key in HEADLINE},
        )

    def summary(self, *quantities: str) -> pd.DataFrame:
        """Estimates, intervals and diagnostics in long form, of the named variables or of all."""
        known = [str(name) for name in self.trace["posterior"].data_vars]
        for name in quantities:
            if name not in known:
                raise InputError(f"this run has no quantity '{name}'; {suggest(name, known)}")
        return self._marked(summarise(self.trace, list(quantities)))

    def plots(self) -> list[str]:
        """The names that `plot` takes for this run."""
        return list(self._charts())

    def plot(self, name: str = "trajectories") -> "Figure":
        """One of the report's figures."""
        from baranov.plotting.charts import draw

        return draw(self._charts(), name, self.trace.attrs.get("warning", "")).figure

    def _charts(self) -> dict[str, Any]:
        from baranov.figures import run_charts

        sections = run_charts(self._shown, self.record, self.findings)
        return {name: make for charts in sections.values() for name, make in charts.items()}

    def export(self, format: str, draws: int | None = None) -> pd.DataFrame:
        """A table for another program: `flr`, `ices`, or `anchor` for an assessment of earlier years."""
        return self._marked(exports.export(self._shown, format, draws))

    def add(self, findings: Findings) -> None:
        """Include advice or checks in this run's report and folder, in place of earlier ones of their kind."""
        self.findings[findings.kind] = findings

    def report(self) -> str:
        """The report, as one HTML page."""
        from baranov.report.page import render

        return render(self._shown, self.record, self.findings, self._inputs)

    def save_figures(self, folder: str | Path, format: str = "png") -> Path:
        """Write each figure and table of the report and the advice to a new folder: `png`, `pdf` or `svg`, and CSV."""
        from baranov.report import contents, files

        folders.require_room(Path(folder))
        sections = contents.sections(self._shown, self.record, self.findings)
        sections += [contents.of_findings(found) for kind, found in self.findings.items() if kind in PAGES]
        folders.write_folder(Path(folder), files.single_files(sections, format))
        return Path(folder)

    def save(self, folder: str | Path, *, force: bool = False) -> Path:
        """Write the run folder, whole or not at all. `force` replaces an earlier run."""
        folder, began = Path(folder), time.perf_counter()
        folders.require_room(folder, force=force, marker=run_folder.RECORD)
        files = {
            **self._inputs,
            run_folder.POSTERIOR: netcdf.encode(self.trace),
            run_folder.SUMMARY: to_csv(self.summary()).encode(),
            run_folder.REPORT: self.report().encode(),
        }
        for found in self.findings.values():
            files |= run_folder.encode_findings(found)
        stages = {**self.record["seconds"], "save": time.perf_counter() - began}
        files[run_folder.RECORD] = run_folder.encode_json(self.record | {"seconds": _totalled(stages)})
        folders.write_folder(folder, files, force=force, marker=run_folder.RECORD)
        return folder

    @property
    def _shown(self) -> xr.DataTree:
        """A stored run may hold an F and a catch for a year that had only a survey. Figures and exports omit them."""
        return without_unknown_catch(self.trace)

    def _marked(self, table: pd.DataFrame) -> pd.DataFrame:
        """A table with a last column `warning`, if its figures must not be taken at face value."""
        warning = self.trace.attrs.get("warning")
        return table.assign(warning=warning) if warning else table

    def __repr__(self) -> str:
        return f"<Run of '{self.record['assessment']['name']}' by {self.record['method']}. {self.verdict}>"

    def _repr_html_(self) -> str:
        from baranov.report.notebook import run_html

        return run_html(self._shown, self.record, self.findings, self.plots())


def new_run(
    fit: "Fit",
    held: dict[str, Any],
    priors: pd.DataFrame,
    inputs: Inputs,
    seconds: dict[str, float],
    allow_code: bool = False,
) -> Run:
    verdict, scale = asdict(fit.verdict), check_scale(fit.trace, priors.to_dict("records"))
    record = {
        "format": run_folder.FORMAT,
        "method": fit.verdict.method,
        "converged": fit.verdict.converged,
        **{key: verdict[key] for key in HEADLINE},
        "objective": None,
        **fit.record,
        "seconds": _totalled(seconds),
        "verdict": {"text": str(fit.verdict), **{key: verdict[key] for key in ("problems", "remedy", "remarks")}},
        "scale": scale,
        "versions": {"python": python_version(), **{name: version(name) for name in LIBRARIES}},
        "input_hash": inputs.fingerprint(),
        "assessment": held,
        "priors": priors.to_dict("records"),
    }
    warnings = ["NOT CONVERGED"] * (not fit.verdict) + ["SIMULATED DATA"] * held["simulated"]
    warnings += [UNSETTLED] * (not scale["settled"])
    notes = " ".join(filter(None, [*held["notes"], scale["text"]]))
    fit.trace.attrs |= {"name": held["name"], "warning": "; ".join(warnings), "notes": notes}
    return Run(without_unknown_catch(fit.trace), record, inputs.files(run_folder.INPUTS), allow_code)


def open_run(folder: str | Path, *, allow_code: bool = False) -> Run:
    """Open a run folder. Nothing in it is executed; `allow_code` lets later checks rebuild a model in Python."""
    record, trace, inputs = run_folder.read(Path(folder))
    run = Run(trace, record, inputs, allow_code or model_code.ALLOWED.get())
    for found in run_folder.read_findings(Path(folder)):
        run.add(found)
    return run


def _totalled(seconds: dict[str, float]) -> dict[str, float]:
    stages = {name: round(value, 3) for name, value in seconds.items() if name != "total"}
    return {"total": round(sum(stages.values()), 3), **stages}
