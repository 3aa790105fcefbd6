"""The names of a case's units, for labels. The case itself holds only numbers."""

from dataclasses import dataclass
from typing import Any

from ..errors import InputError
from ..messages import quote

_BY_KIND = {
    "number": "1",
    "length": "{length}",
    "time": "{time}",
    "rate": "1/{time}",
    "velocity": "{length}/{time}",
    "diffusivity": "{length}²/{time}",
}


@dataclass(frozen=True)
class Units:
    """What the units of length and time are called."""

    length: str
    time: str

    @classmethod
    def named(cls, names: Any) -> "Units":
        """Check a user's pair of names. None gives `UNNAMED`."""
        if names is None:
            return UNNAMED
        is_pair = isinstance(names, tuple | list) and len(names) == 2
        if not is_pair or not all(isinstance(name, str) and name for name in names):
            raise InputError(
                "units must name those of length and time, such as ('µm', 's'), "
                f"not {quote(names)}"
            )
        return cls(*names)

    def of(self, kind: str) -> str:
        """The unit of a kind of quantity, such as "velocity"."""
        return _BY_KIND[kind].format(length=self.length, time=self.time)

    def label(self, text: str, kind: str) -> str:
        """The text, followed by the unit if that has a name."""
        is_bare = self is UNNAMED or kind == "number"
        return text if is_bare else f"{text} ({self.of(kind)})"

    def length_of(self, value: float) -> str:
        """A length to four digits, followed by the unit if that has a name."""
        return f"{value:.4g}" if self is UNNAMED else f"{value:.4g} {self.length}"


UNNAMED = Units("length unit", "time unit")
