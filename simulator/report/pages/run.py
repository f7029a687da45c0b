"""The report of one run, and its short form for a notebook."""

from simulator.inputs.config.yaml_file import dump_yaml
from simulator.inputs.trips.log import lasting
from simulator.report.pages.page import Block, card, code_block, figure_block, list_block, page, tiles_block
from simulator.report.plots import run as run_plots
from simulator.report.plots.soc import controller_of
from simulator.results.record import Record


def run_page(record: Record) -> str:
    blocks = [
        *_headlines(record),
        figure_block("The trip", run_plots.plot_timeline(record), "Powers are at the gearbox input."),
        *(
            figure_block(
                f"Where the {machine} worked",
                run_plots.plot_operating_points(record, machine),
                f"The black line is the torque limit. Larger dots mean more time. {remark}",
            )
            for machine, remark in (("engine", ""), ("motor", "Negative torque generates."))
        ),
        figure_block("Energy audit", run_plots.plot_audit(record), _audit_caption(record)),
    ]
    if len(record.solve_ms):
        blocks.append(figure_block("Solve times", run_plots.plot_solve_times(record), _solve_caption(record)))
    blocks += [
        list_block("Notes on the inputs", record.notes),
        code_block("Resolved scenario", dump_yaml(record.scenario)),
    ]
    return page(record.name, _subtitle(record), blocks)


def run_card(record: Record) -> str:
    return card(record.name, _subtitle(record), [*_headlines(record), list_block("Notes", record.notes)])


def trip_of(record: Record) -> str:
    summary = record.summary
    distance_km = summary["distance_km"]
    distance = f"{distance_km:,.1f} km" if distance_km >= 1 else f"{distance_km * 1e3:.0f} m"
    return f"{summary['vehicle']} on {summary['cycle']}: {distance} in {lasting(summary['duration_s'])}"


def _subtitle(record: Record) -> str:
    return f"{trip_of(record)}, under {controller_of(record.summary)}"


def _headlines(record: Record) -> list[Block]:
    tiles = {
        "Fuel, {fuel_l:.3f} L in all": "{fuel_l_per_100km:.2f} L/100 km",
        "Corrected to SOC {soc_target:g}": "{fuel_corrected_l_per_100km:.2f} L/100 km",
        "CO₂": "{co2_g_per_km:.1f} g/km",
        "Electricity from the battery": "{electricity_kwh:z.2f} kWh",
        "State of charge": "{soc_initial:.3f} to {soc_final:.3f}",
        "Lowest and highest SOC": "{soc_lowest:.3f}, {soc_highest:.3f}",
        "Engine starts": "{engine_starts:,}",
        "Unmet demand": "{unmet_demand_s:,} s",
    }
    summary = record.summary
    filled = [(label.format_map(summary), value.format_map(summary)) for label, value in tiles.items()]
    return [tiles_block("", filled), list_block("Warnings", record.warnings, alert=True)]


def _audit_caption(record: Record) -> str:
    in_j, out_j = (sum(record.audit_j[side].values()) for side in ("in", "out"))
    return (
        f"{in_j / run_plots.J_PER_KWH:z.4g} kWh went in and {out_j / run_plots.J_PER_KWH:z.4g} kWh came out. "
        f"The two sides are summed apart, and differ by {abs(in_j - out_j):.1g} J."
    )


def _solve_caption(record: Record) -> str:
    late = int((record.solve_ms > run_plots.BUDGET_MS).sum())
    return (
        "{solves:,} solves, one every {replan_every_s} s: {solve_ms_mean:.3f} ms on average and "
        "{solve_ms_max:.3f} ms at most. {late:,} over budget, "
        "{infeasible_solves:,} relaxed, {failed_solves:,} failed."
    ).format(late=late, **record.summary)
