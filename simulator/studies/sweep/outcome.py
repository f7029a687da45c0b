"""Runs one case, on whatever worker it was sent to."""

import json
import pickle
from typing import Any

from simulator.support.errors import InputError
from simulator.support.user_code import users_traceback

Outcome = dict[str, Any] | str  # A run's summary, or why there is none.


def outcome_of(pickled_scenario: bytes) -> Outcome:
    from simulator.studies.single import simulate  # Only workers need numba, which is slow to import.

    try:
        return json.loads(json.dumps(simulate(pickle.loads(pickled_scenario)).summary, allow_nan=False))
    except InputError as error:
        return " ".join((str(error), *getattr(error, "__notes__", ())))
    except (Exception, SystemExit) as error:  # Whatever goes wrong in one case, the others go on.
        return users_traceback(error)
