"""The report of a comparison, and its short form for a notebook."""

from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.figure import Figure

from simulator.inputs.config.yaml_file import dump_yaml
from simulator.report.pages.page import Block, card, code_block, figure_block, list_block, page, table_block
from simulator.report.pages.run import trip_of
from simulator.report.plots.panels import Panels, legend_above, short
from simulator.report.plots.run import J_PER_KWH, audit_title, fuel_so_far_l
from simulator.report.plots.soc import legend_columns, line_styles, plot_comparison
from simulator.report.plots.style import new_figure
from simulator.results.record import Record

Summaries = Sequence[Mapping[str, Any]]
# A heading, the summary's key, and its format.
_OUTCOMES = (
    ("Corrected fuel, L/100 km", "fuel_corrected_l_per_100km", ".3f"),
    ("Above DP, %", "above_dp_percent", "z.2f"),
    ("Saving on CDCS, %", "saving_over_cdcs_percent", "z.2f"),
    ("Fuel, L/100 km", "fuel_l_per_100km", ".3f"),
    ("CO₂, g/km", "co2_g_per_km", ".1f"),
    ("Electricity, kWh", "electricity_kwh", "z.2f"),
    ("Final SOC", "soc_final", ".3f"),
    ("Engine starts", "engine_starts", ","),
    ("Unmet demand, s", "unmet_demand_s", ","),
)
_SOLVES = (
    ("Mean, ms", "solve_ms_mean", ".3f"),
    ("Longest, ms", "solve_ms_max", ".3f"),
    ("One every, s", "replan_every_s", ","),
    ("Solves", "solves", ","),
    ("Relaxed", "infeasible_solves", ","),
    ("Failed", "failed_solves", ","),
    ("Whole run, s", "wall_s", ".2f"),
)


def comparison_page(records: Mapping[str, Record], summaries: Summaries) -> str:
    (first_label, first), *_ = records.items()
    blocks = [
        *_tables(summaries),
        figure_block("State of charge", plot_comparison(records)),
        figure_block("Fuel", _plot_fuel(records), "As burnt, with no correction for the charge left."),
        _audit_table(records),
        list_block("Notes on the inputs", first.notes),
        code_block(f"Resolved scenario of {first_label}", dump_yaml(first.scenario)),
    ]
    return page(f"Comparison on {first.name}", trip_of(first), blocks)


def comparison_card(records: Mapping[str, Record], summaries: Summaries) -> str:
    first = next(iter(records.values()))
    return card(f"Comparison on {first.name}", trip_of(first), _tables(summaries))


def _tables(summaries: Summaries) -> list[Block]:
    warnings = [f"{summary['label']}: {warning}" for summary in summaries for warning in summary["warnings"]]
    blocks = [_table("Results", _OUTCOMES, summaries), list_block("Warnings", warnings, alert=True)]
    if solving := [summary for summary in summaries if summary["solves"]]:
        blocks.append(_table("Solve times, against a budget of 1,000 ms", _SOLVES, solving))
    return blocks


def _table(heading: str, columns: Sequence[tuple[str, str, str]], summaries: Summaries) -> Block:
    known = [column for column in columns if all(summary[column[1]] is not None for summary in summaries)]
    rows = [[each["label"], *(format(each[key], style) for _, key, style in known)] for each in summaries]
    return table_block(heading, ["Run", *(title for title, _, _ in known)], rows)


def _audit_table(records: Mapping[str, Record]) -> Block:
    rows = []
    for side, names in next(iter(records.values())).audit_j.items():
        for name in names:
            energy_j = [record.audit_j[side][name] for record in records.values()]
            if max(map(abs, energy_j)) >= 1:
                title = f"{side.capitalize()}: {audit_title(name).lower()}"
                rows.append([title, *(f"{each / J_PER_KWH:z,.3f}" for each in energy_j)])
    return table_block("Energy audit, kWh", ["", *records], rows)


def _plot_fuel(records: Mapping[str, Record]) -> Figure:
    (first_label, first), *_ = records.items()
    figure = new_figure(10, 4.2)
    panels = Panels(figure, first.summary, [3, 2])
    total, difference = panels.axes
    for (label, record), style in zip(records.items(), line_styles(), strict=False):
        panels.state(total, fuel_so_far_l(record), label=short(label), **style)
        panels.state(difference, 1e3 * (fuel_so_far_l(record) - fuel_so_far_l(first)), **style)
    if not any(record.summary["fuel_l"] for record in records.values()):
        total.set_ylim(-0.05, 1)
    total.set_ylabel("Fuel so far, L")
    legend_above(total, legend_columns(records))
    difference.set_ylabel("Difference, mL")
    difference.set_title(f"Fuel minus that of {short(first_label)}", loc="left", size=9, pad=3)
    return figure
