"""The command `vehicle`."""

from typing import Annotated

from typer import Argument

from simulator.cli import options as flags
from simulator.cli.epa import VehicleSetFlag
from simulator.cli.printing import print_remarks, print_table
from simulator.results.folder import OutputFolder
from simulator.results.formats import json_text, png_bytes


def vehicle(
    source: Annotated[str, Argument(metavar="NAME|FILE", help="A bundled vehicle, or a YAML file.")],
    assignments: VehicleSetFlag = None,
    out: flags.OutFlag = None,
    as_json: flags.JsonFlag = False,
    no_plot: flags.NoPlotFlag = False,
) -> None:
    """Check a vehicle, print its ratings and performance, and plot its maps and the MPC's fits.

    With --json, it plots only if given --out.
    """
    from simulator.studies.epa.result import requested_vehicle

    loaded = requested_vehicle(source, flags.overrides_from(assignments))
    from simulator.report.plots.vehicle_sheet import plot_vehicle, vehicle_summary

    summary, saved_in = vehicle_summary(loaded), None
    if not no_plot and (out is not None or not as_json):
        with OutputFolder(out, loaded.name, ["vehicle.png"]) as output:
            output.write({"vehicle.png": png_bytes(plot_vehicle(loaded))}, alone=False)
        saved_in = output.path / "vehicle.png"
    if as_json:
        print(json_text(summary), end="")
    else:
        print_table([(key, _shown(value)) for key, value in summary.items() if key != "notes"], numbers=False)
    print_remarks(loaded.notes, saved_in=saved_in)


def _shown(value: object) -> str:
    if value is None:
        return "never"
    return f"{value:.5g}" if isinstance(value, float) else str(value)
