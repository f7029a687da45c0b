"""The arguments and flags that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from simulator.support.errors import InputError

if TYPE_CHECKING:
    from simulator.model.scenario import Scenario

ScenarioArgument = Annotated[
    str, Argument(metavar="[SCENARIO]", help="A bundled scenario's name, or a YAML file.")
]
VehicleFlag = Annotated[str | None, Option("--vehicle", metavar="NAME|FILE", help="Drive this vehicle.")]
CycleFlag = Annotated[
    str | None, Option("--cycle", metavar="NAME|FILE", help="Drive this cycle or logged trip, once.")
]
ControllerFlag = Annotated[str | None, Option("--controller", metavar="NAME", help="mpc, cdcs, ecms or dp.")]
SolverFlag = Annotated[
    str | None, Option("--solver", metavar="NAME", help="costate, interior_point, admm or cvxpy.")
]
SetFlag = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Change a key, such as soc.initial=0.5. Repeatable."),
]
SpeedUnitFlag = Annotated[
    str | None, Option("--speed-unit", metavar="kmh|mph|mps", help="If the trip's file does not say.")
]
GradeUnitFlag = Annotated[
    str | None,
    Option("--grade-unit", metavar="ratio|percent|degrees", help="If the trip's file does not say."),
]
TimeUnitFlag = Annotated[
    str | None, Option("--time-unit", metavar="s|ms|min|h", help="If the trip's file does not say.")
]
SpeedColumnFlag = Annotated[
    str | None, Option("--speed-column", metavar="NAME", help="If the trip's file has several.")
]
TimeColumnFlag = Annotated[
    str | None, Option("--time-column", metavar="NAME", help="If the trip's file has several.")
]
READING_KEYS = ("speed_unit", "grade_unit", "time_unit", "speed_column", "time_column")
OutFlag = Annotated[
    Path | None, Option("--out", metavar="DIR", help="Write here, not in a new folder under results/.")
]
JsonFlag = Annotated[bool, Option("--json", help="Print only JSON on standard output.")]
NoPlotFlag = Annotated[bool, Option("--no-plot", help="Skip the plots and the report.")]


def overrides_from(assignments: list[str] | None) -> dict[str, Any]:
    """The values of --set, by dotted key. Of two for one key, the later wins."""
    from simulator.inputs.config.yaml_file import parse_value

    overrides = {}
    for assignment in assignments or ():
        key, equals, text = assignment.partition("=")
        if not equals or not key.strip() or not text.strip():
            raise InputError(f'--set "{assignment}" is not KEY=VALUE. Write it like --set soc.initial=0.5.')
        overrides[key.strip()] = parse_value(text, f"--set {key.strip()}")
    return overrides


def load(
    scenario: str,
    vehicle: str | None,
    cycle: str | None,
    controller: str | None,
    solver: str | None,
    assignments: list[str] | None,
    *reading: str | None,
) -> "Scenario":
    """The scenario that the shared flags describe; `reading` has the values of READING_KEYS."""
    from simulator.studies.request import requested

    how: dict[str, Any] = dict(zip(READING_KEYS, reading, strict=False))
    return requested(
        scenario,
        vehicle=vehicle,
        cycle=cycle,
        controller=controller,
        solver=solver,
        overrides=overrides_from(assignments),
        **how,
    )
