"""Pieces of one-line error messages."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches

from .errors import InputError

NOT_LATEX = (
    "LaTeX is not read; write the formula as plain text, such as cos(2*pi*x) or "
    "exp(-x^2)/2"
)


def listed(words: Sequence[str]) -> str:
    """As in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def quote(value: object) -> str:
    """A user's value, short and on one line."""
    text = " ".join(repr(value).split())
    return text if len(text) <= 60 else f"{text[:57]}..."


def unknown(
    what: str, name: str, known: Collection[str], otherwise: str = ""
) -> InputError:
    """The error for an unknown name.

    It suggests the nearest known one, or else says `otherwise`, or else lists them all.
    """
    folded = {option.lower(): option for option in known}
    if nearest := get_close_matches(name.lower()[:100], folded, n=1):
        return InputError(
            f"unknown {what} {quote(name)}; did you mean {folded[nearest[0]]!r}?"
        )
    advice = otherwise or f"choose from {', '.join(known)}"
    return InputError(f"unknown {what} {quote(name)}; {advice}")


def choose(
    what: str, name: object, known: Collection[str], also: Collection[str] = ()
) -> str:
    """The known name that is meant, forgiving letter case, and - or a space for _.

    Names in `also` are only suggested.
    """
    plain = str(name).strip().lower().replace("-", "_").replace(" ", "_")
    for option in known:
        if option.lower().replace("-", "_") == plain:
            return option
    raise unknown(what, str(name), [*also, *known])


@contextmanager
def located(place: str) -> Iterator[None]:
    """Start the message of any InputError raised inside with the place it concerns."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{' '.join(place.split())}: {error}") from None
