"""Several controllers and solvers on one scenario."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from simulator.control.registry import CONTROLLERS
from simulator.convex.registry import SOLVERS
from simulator.model.scenario import Scenario
from simulator.results.folder import OutputFolder, safe_name
from simulator.results.formats import csv_text, json_text, png_bytes
from simulator.results.stored import DATA_FILES, data_files
from simulator.studies.request import with_code
from simulator.studies.result import PICTURE_FILES, Result
from simulator.studies.single import Progress, prepare, simulate
from simulator.support.errors import InputError, suggest
from simulator.support.user_code import name_of

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

DEFAULT_SOLVERS = ("costate", "interior_point", "admm")
DEFAULT_CONTROLLERS = ("mpc", "cdcs")


class Entrant(NamedTuple):
    label: str
    scenario: Scenario


@dataclass(frozen=True, repr=False)
class Comparison:
    """Results by label, such as "mpc (costate)" or "cdcs". Iterating gives the results in order."""

    results: dict[str, Result]

    def __iter__(self) -> Iterator[Result]:
        return iter(self.results.values())

    def __len__(self) -> int:
        return len(self.results)

    def __getitem__(self, label: str) -> Result:
        return self.results[label]

    @property
    def summaries(self) -> list[dict[str, Any]]:
        """Each run's summary, with its label and its corrected fuel in percent against DP's and CDCS's."""
        fuel = {label: result.summary["fuel_corrected_l_per_100km"] for label, result in self.results.items()}
        dp, cdcs = fuel.get("dp"), fuel.get("cdcs")
        return [
            {
                "label": label,
                **result.summary,
                "above_dp_percent": 100 * (fuel[label] / dp - 1) if dp else None,
                "saving_over_cdcs_percent": 100 * (1 - fuel[label] / cdcs) if cdcs else None,
            }
            for label, result in self.results.items()
        ]

    def to_dataframe(self) -> "pd.DataFrame":
        """The summaries, a row a run."""
        import pandas as pd

        return pd.DataFrame(self.summaries)

    def plot(self) -> "Figure":
        """All the SOC trajectories, and their differences."""
        from simulator.report.plots.soc import plot_comparison

        return plot_comparison(self.results)

    def save(self, folder: str | Path | None = None, *, plot: bool = True) -> Path:
        """Write the table, the plot and the report, and each run's data in a folder of its own."""
        with OutputFolder(folder, next(iter(self)).name, file_names(list(self.results), plot)) as output:
            output.write(files_of(self, plot))
        return output.path

    def _repr_html_(self) -> str:
        from simulator.report.pages.comparison import comparison_card

        return comparison_card(self.results, self.summaries)

    def __repr__(self) -> str:
        return f"<Comparison of {', '.join(self.results)}>"


def entrants(
    scenario: Scenario,
    controllers: Sequence[Any] | None,
    solvers: Sequence[Any] | None,
    solver_chosen: bool = False,
) -> list[Entrant]:
    """A run for each controller, and for mpc one with each solver; if `solver_chosen`, the scenario's."""
    section = scenario.settings.controller
    if controllers is None and solvers is None:
        controllers = list(dict.fromkeys((*DEFAULT_CONTROLLERS, section.kind)))
        solvers = None if solver_chosen else list(dict.fromkeys((*DEFAULT_SOLVERS, section.solver)))
    controllers = _checked("controller", ["mpc"] if controllers is None else controllers, CONTROLLERS)
    if solvers is not None and "mpc" not in controllers:
        raise InputError("--solvers applies to mpc, which is not among --controllers. Add it.")
    solvers = _checked("solver", [section.solver] if solvers is None else solvers, SOLVERS)

    chosen = []
    for controller in controllers:
        if controller == "mpc":
            for solver in solvers:
                changed = with_code(scenario, controller="mpc", solver=solver)
                chosen.append(Entrant(f"mpc ({name_of(solver)})", changed))
        else:
            chosen.append(Entrant(name_of(controller), with_code(scenario, controller=controller)))
    folders = [safe_name(entrant.label).lower() for entrant in chosen]
    for entrant, folder in zip(chosen, folders, strict=True):
        if folders.count(folder) > 1:
            raise InputError(f'"{entrant.label}" is in the comparison twice. List it once, or rename one.')
        prepare(entrant.scenario)
    return chosen


def _checked(kind: str, given: Sequence[Any], known: dict[str, Any]) -> list[Any]:
    listed = given.replace(",", " ").split() if isinstance(given, str) else given
    names = [each.lower() if isinstance(each, str) else each for each in listed]
    if not names:
        raise InputError(f"--{kind}s is empty. Choose from: {', '.join(known)}.")
    for name in names:
        if isinstance(name, str) and name not in known:
            raise InputError(f'--{kind}s: there is no {kind} named "{name}". {suggest(name, known)}')
    return names


def run_all(chosen: Sequence[Entrant], progress: Progress | None = None) -> Comparison:
    def overall(finished: int, done_s: int, total_s: int) -> None:
        if progress:
            progress(finished * total_s + done_s, len(chosen) * total_s)

    return Comparison(
        {
            label: simulate(scenario, partial(overall, finished))
            for finished, (label, scenario) in enumerate(chosen)
        }
    )


def file_names(labels: Sequence[str], plot: bool) -> list[str]:
    runs = [f"{safe_name(label)}/{name}" for label in labels for name in DATA_FILES]
    return ["summary.json", "comparison.csv", *(PICTURE_FILES if plot else ()), *runs]


def files_of(comparison: Comparison, plot: bool) -> dict[str, str | bytes]:
    summaries = comparison.summaries
    files: dict[str, str | bytes] = {
        "summary.json": json_text(summaries),
        "comparison.csv": csv_text(summaries),
    }
    for label, result in comparison.results.items():
        files |= {f"{safe_name(label)}/{name}": text for name, text in data_files(result).items()}
    if plot:
        from simulator.report.pages.comparison import comparison_page

        files["soc.png"] = png_bytes(comparison.plot())
        files["report.html"] = comparison_page(comparison.results, summaries)
    return files
