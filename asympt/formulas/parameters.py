"""The parameters of a case: numbers, and formulas in other parameters."""

import dataclasses
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any

from ..errors import InputError
from ..limits import MAX_FORMULA_DEPTH, MAX_FORMULA_TERMS, MAX_PARAMETERS
from ..messages import located, quote
from ..physics.effects import KEYS
from .expressions import COORDINATES, Formula, Value, names_in, value_of
from .tokens import is_name, plain_name, tokens_of
from .values import as_formula

#: Reads a formula, given the values of its names and a label for errors.
Reader = Callable[[Formula, Mapping[str, Any], str], Any]


class Parameters(Mapping[str, float]):
    """A read-only, hashable mapping from the names that formulas may use to numbers.

    A parameter is derived if its formula names others, which it then follows.

    Attributes
    ----------
    written
        All of them as they were given, so that sqrt(2) can stay exact.
    derived
        The formulas of the derived ones.
    """

    def __init__(self, values: Mapping[str, Any]) -> None:
        given = values.written if isinstance(values, Parameters) else values
        self.written: dict[str, Formula] = _as_written(given)
        #: For each, the parameters that its own formula names.
        self._sources = {name: self._named_by(name) for name in self.written}
        self._order = _in_order(self._sources)
        self.derived = {
            name: formula
            for name, formula in self.written.items()
            if self._sources[name]
        }
        self._check_sizes()
        self._values: dict[str, float] = self.with_values({})

    def _named_by(self, name: str) -> list[str]:
        with located(_label(name)):
            names = names_in(self.written[name], self.written)
        others = [one for one in names if one not in (*self.written, "pi", "e")]
        if keys := [one for one in others if one in (*KEYS, "period")]:
            raise InputError(
                f"{_label(name)} cannot depend on the key {keys[0]}; give that a "
                f'parameter, as in {keys[0]} = "{keys[0]}_0", and use the parameter'
            )
        if others:  # the reader refuses them, and suggests what was meant
            value_of(self.written[name], dict.fromkeys(self.written, 1.0), _label(name))
        return [one for one in names if one in self.written]

    def _check_sizes(self) -> None:
        """A series writes derived parameters out, so a formula's limits hold."""
        terms, depths = dict[str, int](), dict[str, int]()
        for name in filter(self.derived.__contains__, self._order):
            sources = self._sources[name]
            tokens = tokens_of(str(self.written[name]), sources)
            named = (token.text for token in tokens if token.kind == "name")
            terms[name] = sum(terms.get(one, 1) for one in named)
            depths[name] = 1 + max(depths.get(one, 0) for one in sources)
            if terms[name] > MAX_FORMULA_TERMS or depths[name] > MAX_FORMULA_DEPTH:
                raise InputError(
                    f"{_label(name)}: written out, it passes the limit of "
                    f"{MAX_FORMULA_TERMS:,} names or of {MAX_FORMULA_DEPTH} parameters "
                    "within each other"
                )

    def with_sources(self, names: Iterable[str]) -> set[str]:
        """The names, and all parameters that any of them follows."""
        found = set(names)
        for name in reversed(self._order) if self.derived else ():
            if name in found:
                found.update(self._sources[name])
        return found

    def sources_of(self, name: str) -> set[str]:
        """The parameters that one follows, directly or through others."""
        return self.with_sources([name]) - {name}

    def with_values(
        self,
        values: Mapping[str, Value],
        *,
        changes: Mapping[str, Value] | None = None,
        only: Collection[str] | None = None,
        read: Reader = value_of,
    ) -> dict[str, Any]:
        """All parameters, where some take other values and the derived ones follow.

        Parameters
        ----------
        values
            Numbers or SymPy formulas, which replace those of the same name.
        changes
            What to add to some, which still follow their sources.
        only
            The names that are needed. Others may be undefined at these values.
        """
        needed = self.written.keys() if only is None else self.with_sources(only)
        found: dict[str, Any] = {}
        for name in filter(needed.__contains__, self._order):
            if name in values:
                found[name] = values[name]
                continue
            sources = {source: found[source] for source in self._sources[name]}
            found[name] = read(self.written[name], sources, _label(name))
            if isinstance(found[name], float):
                found[name] += 0.0  # which turns -0.0 into 0.0
            if changes and name in changes:
                found[name] += changes[name]
        return {name: found[name] for name in self.written if name in found}

    def __getitem__(self, name: str) -> float:
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __eq__(self, other: object) -> bool:
        """Equal values are not enough, since a derived one has other derivatives."""
        if isinstance(other, Parameters) and self.derived != other.derived:
            return False
        return super().__eq__(other)

    def __hash__(self) -> int:
        return hash(frozenset(self._values.items()))

    def __repr__(self) -> str:
        return repr(self._values | self.derived)


def names_within(value: Any, parameters: Collection[str]) -> set[str]:
    """The names in all formulas of a value: a formula, a list, or a part of a case.

    Given a case's `Parameters`, it adds those that the named ones follow.
    """
    names = _names_written(value, parameters)
    if isinstance(parameters, Parameters):
        return parameters.with_sources(names)
    return names


def _names_written(value: Any, parameters: Collection[str]) -> set[str]:
    if dataclasses.is_dataclass(value):
        keys = (field.name for field in dataclasses.fields(value) if field.compare)
        value = tuple(getattr(value, key) for key in keys)
    if not isinstance(value, tuple):
        return set(names_in(value, parameters))
    entries = (entry for entry in value if not isinstance(entry, float))
    return {name for entry in entries for name in _names_written(entry, parameters)}


def _label(name: object) -> str:
    return f"parameter {quote(name)}"


def _as_written(values: Any) -> dict[str, Formula]:
    """With each name in its plain spelling, and each formula's syntax checked."""
    if not isinstance(values, Mapping):
        raise InputError(f"parameters must map names to numbers, not {quote(values)}")
    if len(values) > MAX_PARAMETERS:
        raise InputError(
            f"there are more parameters than the limit of {MAX_PARAMETERS:,}"
        )
    written = {}
    for given, value in values.items():
        name, label = plain_name(str(given)), _label(given)
        if name in (*COORDINATES, "pi") or not is_name(name):
            raise InputError(
                f"{label}: a name is a letter and then letters, digits or _, "
                "and is not x, y, z, t, pi or a function"
            )
        if name in written:
            raise InputError(f"{label} is given twice")
        written[name] = as_formula(value, label)
    return written


def _in_order(sources: Mapping[str, list[str]]) -> list[str]:
    """The names, each after those that it follows."""
    try:
        return list(TopologicalSorter(sources).static_order())
    except CycleError as error:
        first, *others = reversed(error.args[1])
        circle = ", which uses ".join(others)
        raise InputError(
            f"{_label(first)} is circular: {first} uses {circle}"
        ) from None
