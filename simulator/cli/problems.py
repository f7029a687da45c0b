"""The commands `solve` and `paper`, which work on convex problems with no car."""

import tempfile
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from simulator.cli import options as flags
from simulator.cli.printing import print_remarks, print_table
from simulator.results.folder import OutputFolder
from simulator.results.formats import json_text
from simulator.support.progress import progress_bar

UNSOLVED = 1


def solve(
    problem: Annotated[Path, Argument(metavar="PROBLEM.json", help="A convex problem's file.")],
    solver: flags.SolverFlag = "costate",
    tuning: Annotated[
        str | None, Option(metavar="default|paper", help="paper uses the paper's constants.")
    ] = None,
    tolerance: Annotated[float | None, Option(help="The duality gap that counts as optimal.")] = None,
    max_iterations: Annotated[int | None, Option(help="Give up after this many.")] = None,
    as_json: flags.JsonFlag = False,
) -> None:
    """Solve one convex problem. Exits with 1 if it is infeasible or not solved."""
    import simulator

    options = {"tuning": tuning, "tolerance": tolerance, "max_iterations": max_iterations}
    solution = simulator.solve(
        simulator.Problem.from_file(problem), str(solver).lower(), warm_start=None, **options
    )
    if as_json:
        print(json_text(solution.to_dict()), end="")
    else:
        rows: list[tuple[str, str]] = [("Status", solution.status)]
        if solution.status != "infeasible":
            rows += [
                ("Cost", f"{solution.cost_j:.10g} J"),
                ("Gap", f"{solution.gap:.2g}"),
                ("Violation", f"{solution.violation_j:.2g} J"),
                ("Iterations", str(solution.iterations)),
                ("Time", f"{solution.seconds * 1e3:.3f} ms"),
            ]
        print_table(rows, numbers=False)
    if solution.status != "optimal":
        print_remarks(warnings=[f"{problem}: {solution.message}"])
        raise typer.Exit(UNSOLVED)


def paper(
    quick: Annotated[bool, Option("--quick", help="Fewer problems and coarser maps.")] = False,
    out: flags.OutFlag = None,
) -> None:
    """Redo the experiments of East and Cannon's paper, and draw them."""
    from simulator.studies.paper import FILES, reproduce

    with OutputFolder(out, "paper", FILES) as output, tempfile.TemporaryDirectory() as scratch:
        with progress_bar("Experiments") as advance:
            reproduce(Path(scratch), quick, advance)
        output.write({name: (Path(scratch) / name).read_bytes() for name in FILES})
    print("\n".join(str(output.path / name) for name in FILES))
