"""What users get back from a sweep."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simulator.results.folder import OutputFolder
from simulator.results.formats import csv_text, json_text, png_bytes
from simulator.studies.sweep.values import TABLE_FILE

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Sweep:
    """`summaries` has a row a case: the varied keys, the run's summary, and `error` if it failed."""

    name: str
    varied: dict[str, list[Any]]
    summaries: list[dict[str, Any]]
    reused: int  # Cases that were found finished in the folder.

    def __len__(self) -> int:
        return len(self.summaries)

    def to_dataframe(self) -> "pd.DataFrame":
        """The summaries, a row a case."""
        import pandas as pd

        return pd.DataFrame(self.summaries)

    def plot(self, column: str | None = None) -> "Figure":
        """A column of the summaries against what varied; by default, corrected fuel."""
        from simulator.report.plots.sweep import plot_sweep

        return plot_sweep(self.varied, self.summaries, column)

    def save(self, folder: str | Path | None = None, *, plot: bool = True) -> Path:
        """Write the table, the plot and the report, by default into a new folder under results/."""
        with OutputFolder(folder, f"{self.name}-sweep", file_names(plot)) as output:
            output.write(files_of(self, plot))
        return output.path

    def _repr_html_(self) -> str:
        from simulator.report.pages.sweep import sweep_card

        return sweep_card(self.name, self.varied, self.summaries)

    def __repr__(self) -> str:
        failed = sum(row["error"] is not None for row in self.summaries)
        return f"<Sweep of {self.name!r} over {', '.join(self.varied)}: {len(self)} cases, {failed} failed>"


def file_names(plot: bool) -> tuple[str, ...]:
    return (TABLE_FILE, "summary.json", *(("sweep.png", "report.html") if plot else ()))


def files_of(sweep: Sweep, plot: bool) -> dict[str, str | bytes]:
    table = [
        row | {key: json.dumps(row[key]) for key in sweep.varied if isinstance(row[key], list | dict)}
        for row in sweep.summaries
    ]
    files: dict[str, str | bytes] = {TABLE_FILE: csv_text(table), "summary.json": json_text(sweep.summaries)}
    if plot:
        from simulator.report.pages.sweep import sweep_page

        files["sweep.png"] = png_bytes(sweep.plot())
        files["report.html"] = sweep_page(sweep.name, sweep.varied, sweep.summaries)
    return files
