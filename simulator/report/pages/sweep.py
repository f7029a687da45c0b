"""The report of a sweep, and its short form for a notebook."""

from simulator.report.pages.page import Block, card, figure_block, list_block, page, table_block, tiles_block
from simulator.report.pages.terms import terms_block
from simulator.report.plots.sweep import plot_sweep
from simulator.report.sweep_layout import (
    FIGURES,
    Rows,
    Varied,
    blank_notes,
    column_to_plot,
    labels_of,
    remarks_of,
    succeeded,
    value_text,
)
from simulator.results.fairness import figure_text

MOST_ROWS = 500
MOST_CARD_ROWS = 20
MOST_REMARKS = 10
MOST_LISTED = 12
_PLOTTED = ("fuel_l_per_100km", "electricity_kwh", "engine_starts")


def sweep_page(name: str, varied: Varied, rows: Rows) -> str:
    done, first = succeeded(rows), column_to_plot(rows)
    # A figure that is the same in every case is in the table.
    others = [key for key in _PLOTTED if key != first and len({round(row[key], 6) for row in done}) > 1]
    blocks = [
        *_headline(varied, rows),
        *(_figure(varied, rows, key) for key in ([first, *others] if done else [])),
        list_block("Warnings", remarks_of(varied, rows, "warnings", MOST_REMARKS), alert=True),
        table_block("What varied", ["Key", "Values"], [[key, _listing(varied, key)] for key in varied]),
        *_cases(varied, rows, MOST_ROWS),
        list_block("Notes on the inputs", remarks_of(varied, rows, "notes", MOST_REMARKS)),
        terms_block(["corrected", *(row["controller"] for row in done)]),
    ]
    return page(f"Sweep of {name}", _subtitle(varied, rows), blocks)


def sweep_card(name: str, varied: Varied, rows: Rows) -> str:
    blocks = [*_headline(varied, rows), *_cases(varied, rows, MOST_CARD_ROWS)]
    return card(f"Sweep of {name}", _subtitle(varied, rows), blocks)


def _subtitle(varied: Varied, rows: Rows) -> str:
    done = succeeded(rows)
    shared = [
        f"{key} {done[0][key]}"
        for key in ("vehicle", "cycle", "controller", "solver")
        if key not in varied and len({row[key] for row in done}) == 1 and done[0][key]
    ]
    return f"Over {', '.join(varied)}" + (f". In every case: {', '.join(shared)}." if shared else ".")


def _headline(varied: Varied, rows: Rows) -> list[Block]:
    done, key = succeeded(rows), column_to_plot(rows)
    tiles = [("Cases", f"{len(rows):,}"), ("Failed", f"{len(rows) - len(done):,}")]
    if done:
        (heading, style), results = FIGURES[key], [row[key] for row in done]
        tiles.append((heading, f"{min(results):{style}} to {max(results):{style}}"))
        tiles.append(("With warnings", f"{sum(bool(row['warnings']) for row in done):,}"))
    failures = remarks_of(varied, rows, "error", MOST_REMARKS)
    return [tiles_block("", tiles), list_block("Failed cases", failures, alert=True)]


def _figure(varied: Varied, rows: Rows, key: str) -> Block:
    return figure_block(FIGURES[key][0].split(",")[0], plot_sweep(varied, rows, key, compact=True))


def _listing(varied: Varied, key: str) -> str:
    texts = [value_text(value) for value in varied[key]]
    if len(texts) <= MOST_LISTED:
        return ", ".join(texts)
    return f"{', '.join(texts[:3])}, …, {texts[-1]} ({len(texts):,} values)"


def _cases(varied: Varied, rows: Rows, most: int) -> list[Block]:
    labels = {key: labels_of(values) for key, values in varied.items()}
    table = [
        [
            *(labels[key][repr(row[key])] for key in varied),
            *(figure_text(row, key, style, "–") for key, (_, style) in FIGURES.items()),
        ]
        for row in rows[:most]
    ]
    heading = "Cases" if len(rows) <= most else f"The first {most:,} of {len(rows):,} cases"
    titles = [*varied, *(title for title, _ in FIGURES.values())]
    return [table_block(heading, titles, table), list_block("", blank_notes(rows[:most]))]
