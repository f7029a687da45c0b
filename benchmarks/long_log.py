"""Times the readers on a 24-hour log at 10 Hz in each format, and on files that are over a limit.

python benchmarks/long_log.py [--xlsx]
"""

import sys
import tempfile
import time
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from simulator.inputs.cycle_reader import read_cycle
from simulator.support.errors import InputError
from simulator.support.limits import MAX_ROWS, MAX_TABLE_BYTES

ROWS = 864_001
METRES_PER_DEGREE = 111_319.49  # Along the equator.


def write(path: Path, first: str, lines: Iterable[str], last: str = "") -> Path:
    path.write_text("\n".join((first, *lines, last)), encoding="utf-8")
    return path


def files(folder: Path) -> Iterator[Path]:
    time_s = np.arange(ROWS) / 10
    speed_mps = np.interp(time_s % 1800, np.arange(1801), read_cycle("wltc_3b").speed_mps)
    kmh = (speed_mps * 3.6).round(2).tolist()
    stamps = np.datetime_as_string(
        np.datetime64("2024-05-06T06:00") + np.arange(ROWS) * np.timedelta64(100, "ms")
    )
    rows = [f"{t},{v}" for t, v in zip(time_s.tolist(), kmh, strict=True)]
    yield write(folder / "seconds.csv", "time_s,speed_kmh", rows)
    yield write(
        folder / "german.csv", "Zeit [s];v [km/h]", (r.replace(",", ";").replace(".", ",") for r in rows)
    )
    yield write(
        folder / "wide.csv", "time_s,speed_kmh" + ",other" * 20, (row + ",123.456" * 20 for row in rows)
    )
    yield write(folder / "stamps.csv", "timestamp,speed_kmh", map("{},{}".format, stamps, kmh))
    point = '<trkpt lat="0.5" lon="{:.8f}"><ele>100</ele><time>{}Z</time></trkpt>'.format
    longitude = 10 + np.cumsum(speed_mps) / 10 / METRES_PER_DEGREE
    yield write(
        folder / "track.gpx", "<gpx><trk><trkseg>", map(point, longitude, stamps), "</trkseg></trk></gpx>"
    )
    if "--xlsx" in sys.argv:
        import openpyxl

        book = openpyxl.Workbook(write_only=True)
        sheet = book.create_sheet()
        for row in (("time_s", "speed_kmh"), *zip(time_s.tolist(), kmh, strict=True)):
            sheet.append(row)
        book.save(folder / "book.xlsx")
        yield folder / "book.xlsx"

    yield write(folder / "too_many_rows.csv", "time_s,speed_kmh", (f"{t},50" for t in range(MAX_ROWS + 1)))
    yield write(folder / "too_long.csv", "time_s,speed_kmh", (f"{t},50" for t in range(MAX_ROWS - 10)))
    with zipfile.ZipFile(folder / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(MAX_TABLE_BYTES + 1))
    yield folder / "bomb.xlsx"


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for path in files(Path(folder)):
            start = time.process_time()
            try:
                outcome = f"{read_cycle(path).distance_km:,.1f} km"
            except InputError:
                outcome = "refused"
            seconds = time.process_time() - start
            print(
                f"{path.name:18} {path.stat().st_size / 1e6:6.1f} MB {seconds:6.2f} s  {outcome}", flush=True
            )
            path.unlink()


if __name__ == "__main__":
    main()
