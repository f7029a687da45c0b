"""The cycles of VECTO, the European Commission's truck simulator. Their headers state no units."""

import re

from simulator.inputs.tables.words import UNITS, words

# From VECTO's manual, "Driving cycles". By distance, <v> is a target that the driver works towards.
_COLUMNS = {
    "s": ("distance", "m"),
    "t": ("time", "s"),
    "v": ("target speed", "km/h"),
    "grad": ("grade", "%"),
    "stop": ("stop", "s"),
}
_HEADING = re.compile(r"(<?)\s*(s|t|v|grad|stop)\s*>?\s*(\[.*\]|\(.*\))?", re.IGNORECASE)


def spelled_out(names: list[str], source: str) -> list[str]:
    """The names with VECTO's meanings and units, if the header is VECTO's."""
    found = [_HEADING.fullmatch(name) for name in names]
    headings = {match[2].lower() for match in found if match}
    is_vecto = any(match and match[1] for match in found) or source.lower().endswith(".vdri")
    if not (is_vecto or {"s", "v", "stop"} <= headings):
        return names
    spelled = list(names)
    for at, match in enumerate(found):
        if match:
            meaning, unit = _COLUMNS[match[2].lower()]
            stated = match[3] if match[3] and UNITS & set(words(match[3])) else f"[{unit}]"
            spelled[at] = f"{meaning} {stated}"
    return spelled
