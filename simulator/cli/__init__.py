"""The command line: argument parsing and printing. Commands import what they need when they run."""

import sys

from simulator.support.interrupts import safe_interrupts

INTERRUPTED = 130


def main() -> None:
    try:
        from simulator.cli.app import run_app

        with safe_interrupts():
            run_app()
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        sys.exit(INTERRUPTED)
