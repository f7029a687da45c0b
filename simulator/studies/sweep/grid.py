"""What a sweep varies: its keys checked, and its cases in order."""

import hashlib
import json
import math
from collections.abc import Mapping
from difflib import get_close_matches
from itertools import product
from pathlib import Path
from typing import Any

from simulator.inputs.config.checking import keys_of
from simulator.inputs.config.scenario import Source
from simulator.model.recording import Recording
from simulator.model.scenario_settings import ScenarioFile
from simulator.model.vehicle_settings import VehicleFile
from simulator.results.folder import safe_name
from simulator.studies.sweep.values import as_json, expanded, listed
from simulator.support.errors import InputError
from simulator.support.limits import MAX_SWEEP_CASES

Case = dict[str, Any]  # A value for each varied key.
# The key that each flag, and each section's name, stands for.
_STANDS_FOR = {
    "vehicle": "vehicle.extends",
    "cycle": "cycle.source",
    "controller": "controller.kind",
    "solver": "controller.solver",
    "forecast": "forecast.kind",
    **{key: f"cycle.{key}" for key in Recording.model_fields},
}


class Grid:
    """The product of the lists in `vary`, over a scenario with the `flags` and `overrides` of one run."""

    def __init__(
        self,
        scenario: Source,
        vary: Mapping[str, Any],
        flags: Mapping[str, Any],
        overrides: Mapping[str, Any] | None,
    ) -> None:
        if not isinstance(vary, Mapping) or not vary:
            raise InputError(
                'Nothing varies. Add --vary seed=0..9, or in Python vary={"seed": range(10)}, with any key.'
            )
        self.scenario, self.overrides = scenario, dict(overrides or {})
        self.flags = {name: value for name, value in flags.items() if value is not None}
        self._check_keys(list(vary))
        self._asked = {key: listed(key, given) for key, given in vary.items()}
        self.values = {key: expanded(key, values) for key, values in self._asked.items()}
        counts = [len(values) for values in self.values.values()]
        if math.prod(counts) > MAX_SWEEP_CASES:
            raise InputError(
                f"--vary gives {' × '.join(map(str, counts))} = {math.prod(counts):,} cases, over the limit "
                f"of {MAX_SWEEP_CASES:,}. List fewer values, or split the sweep."
            )
        self.cases: list[Case] = [
            dict(zip(self.values, values, strict=True)) for values in product(*self.values.values())
        ]

    @property
    def title(self) -> str:
        if isinstance(self.scenario, Mapping):
            return str(self.scenario.get("name") or "scenario")
        return Path(self.scenario).stem

    @property
    def default_folder(self) -> Path:
        """Named after the request, not the time or the files' contents, so that asking again finds it."""
        request = json.dumps(
            [self.scenario, self.flags, self.overrides, self._asked], default=as_json, sort_keys=True
        )
        return Path(
            "results", f"{safe_name(self.title)}-sweep-{hashlib.sha256(request.encode()).hexdigest()[:8]}"
        )

    def _check_keys(self, keys: list[str]) -> None:
        known = [*keys_of(ScenarioFile), *(f"vehicle.{key}" for key in keys_of(VehicleFile))]
        given = {name: f"--{name.replace('_', '-')}" for name in self.flags}
        given |= {key: f"--set {key}" for key in self.overrides}
        taken = {_STANDS_FOR.get(key, key): words for key, words in given.items()}
        for key in keys:
            if key not in known:
                raise InputError(f'--vary: "{key}" is not a known key. {_nearest(str(key), known)}')
            meant = _STANDS_FOR.get(key, key)
            if meant in taken:
                raise InputError(f"--vary {key} and {taken[meant]} set the same key. Leave out one of them.")
            taken[meant] = f"--vary {key}"


def _nearest(typed: str, known: list[str]) -> str:
    # What people leave off is the section or the unit: "mass" for "vehicle.mass_kg".
    word = typed.lower().replace("-", "_")
    nearest = (
        [key for key in known if f".{key}".endswith(f".{word}")]
        or [key for key in known if f".{word}_" in f".{key}"]
        or get_close_matches(word, known, n=1)
    )
    hint = f'Did you mean "{nearest[0]}"? ' if nearest else ""
    return f"{hint}Give a scenario's key, such as soc.initial, or a vehicle's, such as vehicle.mass_kg."
