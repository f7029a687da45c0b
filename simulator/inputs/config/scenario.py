"""Loads a scenario, with the user's changes laid over it and every file that it names read in."""

from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any

from simulator.inputs.bundled import bundled, locate
from simulator.inputs.config.checking import check
from simulator.inputs.config.layers import Layer, blamed_on, merged, nested, origin, require_known_version
from simulator.inputs.config.vehicle import file_layers, vehicle_from_layers, with_parents
from simulator.inputs.config.yaml_file import load_yaml
from simulator.inputs.cycle_reader import read_cycle
from simulator.model.cycle import Cycle, join
from simulator.model.recording import Recording
from simulator.model.scenario import Scenario
from simulator.model.scenario_settings import ScenarioFile
from simulator.support.errors import InputError, suggest

LEAST_TRIP_KM = 1e-6
CycleReader = Callable[..., Cycle]
Source = str | Path | Mapping[str, Any]
# A bare word in place of one of these sections stands for this key of it.
_SHORTHAND = {"controller": "kind", "forecast": "kind", "cycle": "source"}


def load_scenario(
    source: Source,
    *,
    controllers: Collection[str],
    options: Mapping[str, Any] | None = None,
    overrides: Mapping[str, Any] | None = None,
    reader: CycleReader = read_cycle,
) -> Scenario:
    """The scenario with this bundled name, in this file or in this mapping.

    `options` holds the values of flags such as --cycle, by the dotted key that each replaces whole.
    `overrides` holds those of --set, which apply last. `controllers` are the names that exist.
    `reader` reads each cycle; a caller that loads many scenarios can give one with a cache.
    """
    layers = [_first_layer(source)]
    require_known_version(layers[0])
    for key, value in (options or {}).items():
        if value is not None:
            flag = {"controller.kind": "controller"}.get(key, key.split(".")[-1].replace("_", "-"))
            layers.append(Layer(nested({key: value}), f"--{flag}", Path.cwd()))
    if overrides:
        layers.append(Layer(nested(_spelled_out(overrides, dotted=True)), "--set", Path.cwd()))
    layers = [layer._replace(data=_spelled_out(_plain(layer.data))) for layer in layers]

    data: dict[str, Any] = {}
    for layer in layers:
        if layer.source == "--cycle" or (layer.source == "--set" and "cycle" in (overrides or ())):
            data.pop("cycle", None)
        data = _laid_over(data, layer)
    settings = check(ScenarioFile, data, lambda key: origin(layers, key).source)
    kind = settings.controller.kind
    with blamed_on(origin(layers, "controller.kind"), "controller.kind"):
        if kind not in controllers:
            raise InputError(f'there is no controller named "{kind}". {suggest(kind, controllers)}')

    vehicle_layers = _vehicle_layers(layers)
    vehicle = vehicle_from_layers(vehicle_layers)
    listed = isinstance(settings.cycle, tuple)
    recordings = settings.cycle if isinstance(settings.cycle, tuple) else (settings.cycle,)
    found, cycle = _read(recordings, layers, "cycle", reader)
    changes: dict[str, Any] = {"cycle": found if listed else found[0], "name": settings.name or "scenario"}
    named = [layer.source for layer in (*layers, *vehicle_layers)] + [each.source for each in found]
    route = None
    if settings.forecast.route is not None:
        found, route = _read((settings.forecast.route,), layers, "forecast.route", reader)
        changes["forecast"] = settings.forecast.model_copy(update={"route": found[0]})
        named.append(found[0].source)
    files = frozenset(path for path in map(Path, named) if path.is_absolute())
    return Scenario(changes["name"], settings.model_copy(update=changes), vehicle, cycle, route, files)


def _first_layer(source: Source) -> Layer:
    if isinstance(source, Mapping):
        return Layer(dict(source), "the scenario", Path.cwd())
    path = locate("scenario", source)
    if path.suffix.lower() in (".csv", ".tsv", ".xlsx", ".gpx"):
        raise InputError(f"{path} looks like a trip, not a scenario. To drive it, use --cycle {source}.")
    return Layer({"name": path.stem, **load_yaml(path)}, str(path), path.parent)


def _plain(value: Any) -> Any:
    """Values from Python as a YAML file would give them."""
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    if isinstance(value, Path):
        return str(value.absolute())
    return value.tolist() if hasattr(value, "tolist") else value


def _spelled_out(data: Mapping[str, Any], dotted: bool = False) -> dict[str, Any]:
    """`controller: cdcs` as `controller: {kind: cdcs}`, so that later layers can add to it."""
    data = dict(data)
    for section, key in _SHORTHAND.items():
        if isinstance(data.get(section), str | Path):
            data[section] = {key: data[section]}
    if dotted and isinstance(data.get("vehicle"), str | Path):
        name = data.pop("vehicle")
        data = {"vehicle.extends": name, **data}
    return data


def _laid_over(data: dict[str, Any], layer: Layer) -> dict[str, Any]:
    cycle = layer.data.get("cycle")
    if isinstance(data.get("cycle"), list) and isinstance(cycle, dict) and "source" not in cycle:
        raise InputError(f"{layer.source}: cycle is a list here, so its keys cannot be set. Edit the file.")
    return merged(data, layer.data)


def _vehicle_layers(layers: list[Layer]) -> list[Layer]:
    """The last vehicle that was named, then the changes made to it since."""
    stack: list[Layer] = []
    default = Layer({"vehicle": ScenarioFile.model_fields["vehicle"].default}, "the default", Path.cwd())
    giving = [layer for layer in (default, *layers) if "vehicle" in layer.data]
    for layer in reversed(giving):
        given = layer.data["vehicle"]
        if isinstance(given, str):
            with blamed_on(layer, "vehicle"):
                path = locate("vehicle", given, layer.folder)
            return [*file_layers(path), *stack]
        if not isinstance(given, dict):
            raise InputError(f"{layer.source}: vehicle is {given!r}. Give a bundled name or a file.")
        if layer.source != "--set" and not given.keys() & {"extends", "engine"}:
            raise InputError(
                f"{layer.source}: vehicle has only a few keys. "
                "Add the vehicle that they change, as in extends: compact_phev."
            )
        stack = [*with_parents(Layer(given, f"{layer.source}: vehicle", layer.folder)), *stack]
        if layer.source != "--set" or given.get("extends"):
            break
    return stack


def _read(
    recordings: tuple[Recording, ...], layers: list[Layer], key: str, reader: CycleReader
) -> tuple[tuple[Recording, ...], Cycle]:
    """The recordings with absolute paths, and the cycle that they make."""
    naming = [layer for layer in layers if _names_a_source(layer.data, key)]
    layer, found, parts, read = naming[-1], [], [], {}
    with blamed_on(layer, key):
        if not recordings:
            raise InputError("the list is empty. Name at least one cycle.")
        for recording in recordings:
            path = locate("cycle", recording.source, layer.folder)
            source = path.stem if bundled("cycle").get(path.stem) == path else str(path)
            units = recording.model_dump(exclude={"source", "repeat"})
            identity = (source, *units.values())
            if identity not in read:
                read[identity] = reader(source, **units)
            parts.append((read[identity], recording.repeat))
            found.append(recording.model_copy(update={"source": source}))
        cycle = join(parts)
        if cycle.distance_km < LEAST_TRIP_KM:
            raise InputError(
                f"the car never moves in {cycle.name}, so there is no trip. Check its speed column."
            )
        return tuple(found), cycle


def _names_a_source(data: Any, key: str) -> bool:
    for part in key.split("."):
        data = data.get(part) if isinstance(data, dict) else None
    return "source" in data if isinstance(data, dict) else data is not None
