"""The one error that users are meant to see."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the file, the place and the cure; commands exit with code 2."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """The cure for a name that is not among `choices`: the nearest one, and all of them."""
    names = list(choices)
    nearest = get_close_matches(word.lower(), names, n=1, cutoff=0.5)
    hint = f'Did you mean "{nearest[0]}"? ' if nearest else ""
    return f"{hint}Choose from: {', '.join(names)}."
