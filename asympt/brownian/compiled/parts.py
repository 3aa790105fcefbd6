"""The parts of a step that not every case needs, and that take long to compile."""

from collections.abc import Iterable
from typing import NamedTuple

#: True if a part is compiled in. Numba tells None from True by its type.
Part = bool | None


class Parts(NamedTuple):
    """Which parts a stepper has. One that it has, and a case does not need, is idle."""

    sliding: Part = True
    bouncing: Part = True
    mobility: Part = True
    interfaces: Part = True
    #: Drifts that vary, formulas of any kind, and those that call the maths library.
    corrections: Part = True
    formulas: Part = True
    library: Part = True
    #: Formulas in q, and the table of a Stokes flow.
    oriented: Part = True
    flow: Part = True
    torques: Part = True
    events: Part = True
    #: Few cases need the rest, so a stepper for all others goes without them.
    mirrors: Part = None
    touches: Part = None
    states: Part = None
    distances: Part = None
    plates: Part = None

    def include(self, needed: "Parts") -> bool:
        """Whether each part that is needed is among these."""
        return all(has or not needs for has, needs in zip(self, needed, strict=True))


EVERY_PART = Parts(*[True] * len(Parts()))


def parts_to_compile(needed: Parts, compiled: Iterable[Parts]) -> Parts:
    """At first only those that are needed. If another case needs others, then all."""
    known = list(compiled)
    fitting = (parts for parts in known if parts.include(needed))
    general = Parts() if Parts().include(needed) else EVERY_PART
    return next(fitting, general if known else needed)
