"""Plots over time that zoom and pan together. templates/explorer.js draws them, with uPlot."""

import base64
import zlib
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from simulator.report.pages.page import Block
from simulator.support.arrays import Floats

# The difference between two values, as whole numbers of the last decimal, must fit in 32 bits.
MOST_STEPS = 2**30 - 1


class Series(NamedTuple):
    """A "state" has a value at the start and after each second. A "flow" or a "lane" has one for each."""

    label: str
    color: str
    values: np.ndarray
    kind: Literal["state", "flow", "lane"] = "flow"
    dash: Sequence[float] = ()
    shown: bool = True


class Panel(NamedTuple):
    title: str
    decimals: int  # Of the read-out. The page stores no more than these.
    series: Sequence[Series]
    height_px: int = 84
    limits: Sequence[float] = ()  # Drawn as dashed lines.
    plans: Sequence[tuple[Floats, Floats]] = ()


class Mark(NamedTuple):
    time_s: int
    label: str
    color: str


def explorer_block(
    heading: str,
    panels: Sequence[Panel],
    caption: str,
    *,
    axis: str = "Time",
    marks: Sequence[Mark] = (),
    zones: Sequence[Sequence[int]] = (),
    still: bytes = b"",
) -> Block:
    """Series with the same label hide together. `still` is a PNG, for viewers that run no scripts.

    An `axis` whose name starts with "Time" reads as a clock. Any other counts from 1.
    """
    data = {
        "axis": axis,
        "marks": [mark._asdict() for mark in marks],
        "zones": zones,
        "panels": [_panel(panel) for panel in panels if panel.series],
    }
    return Block(
        "explorer", heading, {"data": data, "caption": caption, "still": base64.b64encode(still).decode()}
    )


def _panel(panel: Panel) -> dict[str, Any]:
    return panel._asdict() | {
        "series": [each._asdict() | _packed(each, panel.decimals) for each in panel.series],
        "plans": [[time_s.round(1).tolist(), soc.round(5).tolist()] for time_s, soc in panel.plans],
    }


def _packed(series: Series, decimals: int) -> dict[str, Any]:
    """Differences between rounded values, with like bytes side by side, deflate to about a byte each."""
    values = series.values if series.kind == "state" else np.r_[series.values, series.values[-1]]
    step = max(10.0**-decimals, float(np.abs(values).max()) / MOST_STEPS)
    changes = np.diff(np.rint(values / step).astype(np.int64), prepend=0)
    zigzag = ((changes << 1) ^ (changes >> 63)).astype("<u4")  # 0, −1, 1, −2 become 0, 1, 2, 3.
    planes = zigzag.view(np.uint8).reshape(-1, 4).T.tobytes()
    return {"values": base64.b64encode(zlib.compress(planes, 3)).decode(), "step": step}
