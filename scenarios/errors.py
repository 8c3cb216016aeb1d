"""The exception and the warning that Seaglint raises for its user."""

import difflib
from collections.abc import Iterable


class SeaglintError(Exception):
    """Bad input. The message names the place, the cause and the remedy."""


class SeaglintWarning(UserWarning):
    """The run goes on, but its result may not be what the user expects."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or all of them when none is near."""
    choices = list(choices)
    nearest = difflib.get_close_matches(word.lower(), choices, n=1, cutoff=0.7)
    return f"Did you mean {nearest[0]}?" if nearest else f"Choose from {', '.join(choices)}."
