"""The command `vehicle`."""

from typing import Annotated, Any

from typer import Argument

from simulator.cli import options as flags
from simulator.cli.epa import VehicleSetFlag
from simulator.cli.printing import print_remarks, print_table
from simulator.results.folder import OutputFolder
from simulator.results.formats import json_text, png_bytes

_PARTS = {
    "Vehicle": "{name}",
    "Test mass": "{mass_kg:,.0f} kg",
    "Road load": "{road_load_a_n:.1f} {road_load_b_n_per_kmh:+.3f}·v {road_load_c_n_per_kmh2:+.5f}·v² N "
    "at v km/h; {road_load_at_100_kmh_kw:.1f} kW at 100 km/h",
    "Gears": "{gears}",
    "Engine": "{engine_max_power_kw:.1f} kW, {engine_max_torque_nm:.0f} N·m, "
    "up to {engine_max_speed_rpm:,.0f} rpm; {engine_peak_efficiency_percent:.1f}% efficient at best",
    "Motor": "{motor_max_power_kw:.1f} kW, {motor_max_torque_nm:.0f} N·m, "
    "up to {motor_max_speed_rpm:,.0f} rpm; {motor_peak_efficiency_percent:.1f}% efficient at best",
    "Battery": "{battery_capacity_kwh:g} kWh, {battery_empty_v:.0f} to {battery_full_v:.0f} V; "
    "{battery_max_discharge_kw:.1f} kW out, {battery_max_charge_kw:.1f} kW in",
    "MPC's fit": "{engine_fit_error_mean_percent:.1f}% from the engine's map on average, and "
    "{motor_fit_error_mean_percent:.1f}% from the motor's",
    "Top speed": "{top_speed_kmh:.0f} km/h on the engine alone",
}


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
        _print_vehicle(summary)
    print_remarks(loaded.notes, saved_in=saved_in)


def _print_vehicle(summary: dict[str, Any]) -> None:
    print_table([(title, text.format_map(summary)) for title, text in _PARTS.items()], numbers=False)
    times_s = (summary[f"time_to_100_kmh_{mode}_s"] for mode in ("electric", "hybrid"))
    grades = (summary[f"steepest_grade_{mode}_percent"] for mode in ("electric", "hybrid"))
    print()
    print_table(
        [
            ("At full load", "Battery alone", "With the engine"),
            ("Time to 100 km/h", *("never" if each is None else f"{each:.1f} s" for each in times_s)),
            (
                f"Steepest grade at {summary['steepest_grade_at_kmh']} km/h",
                *(f"{each:.1f}%" for each in grades),
            ),
        ]
    )
