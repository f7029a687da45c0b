"""What users get back from a WLTP test: its record, with ways to look at it and to keep it."""

from pathlib import Path
from typing import TYPE_CHECKING

from simulator.inputs.config.yaml_file import dump_yaml
from simulator.results.folder import OutputFolder
from simulator.results.formats import csv_text, json_text, png_bytes
from simulator.results.wltp_record import WltpRecord
from simulator.studies.result import PICTURE_FILES

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

DATA_FILES = ("summary.json", "phases.csv", "scenario.yaml")


class WltpResult(WltpRecord):
    """One WLTP test. `summary` and `phases` have the keys of summary.json and the rows of phases.csv."""

    def save(self, folder: str | Path | None = None, *, plot: bool = True) -> Path:
        """Write the test's files, by default into a new folder under results/. Returns the folder."""
        with OutputFolder(folder, self.name, file_names(plot)) as output:
            output.write(files_of(self, plot))
        return output.path

    def to_dataframe(self) -> "pd.DataFrame":
        """The phases, a row each."""
        import pandas as pd

        return pd.DataFrame(self.phases)

    def plot(self) -> "Figure":
        """SOC, when the engine ran and the speed, through both tests."""
        from simulator.report.pages.wltp import plot_wltp

        return plot_wltp(self)

    def _repr_html_(self) -> str:
        from simulator.report.pages.wltp import wltp_card

        return wltp_card(self)

    def __repr__(self) -> str:
        return (
            "<Simulated WLTP test of {vehicle} under {controller}: {weighted_co2_g_per_km:.1f} g/km "
            "weighted, {equivalent_all_electric_range_km:.1f} km equivalent all-electric range>"
        ).format_map(self.summary)


def file_names(plot: bool) -> tuple[str, ...]:
    return DATA_FILES + PICTURE_FILES if plot else DATA_FILES


def files_of(result: WltpResult, plot: bool) -> dict[str, str | bytes]:
    command = f"phevsim wltp scenario.yaml --reference-km {result.summary['reference_km']:.15g}"
    scenario = f"# To repeat the test: {command}\n{dump_yaml(result.scenario)}"
    contents = (json_text(result.summary), csv_text(result.phases), scenario)
    files: dict[str, str | bytes] = dict(zip(DATA_FILES, contents, strict=True))
    if plot:
        from simulator.report.pages.wltp import wltp_page

        files |= {"soc.png": png_bytes(result.plot()), "report.html": wltp_page(result)}
    return files
