"""`expand` with `symbols`: from a case to an exact problem, and on to its formulas."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import sympy
from sympy import Expr

from spectral.recurrence import Powers, divisors

from ..cases.case import Case
from ..errors import InputError
from ..formulas.exact import exact_number
from ..formulas.expressions import SMALL, X, Y, Z, symbolic
from ..formulas.parameters import names_within
from ..formulas.tokens import plain_name
from ..limits import MAX_EXACT_PRODUCTS
from ..messages import located, quote
from ..model.cells import has_vectors, walls_of
from ..model.combinations import on_a_line
from ..model.description import given_keys, parameters_of, written
from ..model.scaled import ScaledCase
from ..model.scaled_keys import ExactKeys
from ..model.scaling import check_size_fixed, scale, scale_along, series_name
from ..model.slender_walls import walls_meet
from ..model.wall_names import wall_names_in
from ..physics.effects import COEFFICIENTS, KEYS
from ..physics.keys import Form, Role
from ..physics.symbols import FLOW, FLOW_GRADIENT, SPEED
from ..progress import Display
from ..results.exact_series import ExactSeries
from ..results.series_variable import FAST_TURNING
from ..symbolic.exact.hierarchy import ExactHierarchy, NotUniform
from ..symbolic.exact.modes import NoFiniteSum, Waves
from ..symbolic.exact.numbers import Algebra
from ..symbolic.exact.profiles import HalfResonant
from ..symbolic.exact.state_modes import NoStateModes
from ..symbolic.exact.terms import ExactProblem
from ..symbolic.exact.tidy import Tidier
from ..symbolic.weak_form import Setting
from . import transport
from .coefficients import case_formulas, effects_of
from .graded_series import check_fast_turning
from .series_request import SeriesRequest, check_distinct, listed_names

_IN_NUMBERS = "leave out symbols for the series in numbers"


def exact_series(
    case: Case,
    request: SeriesRequest,
    symbols: Any,
    progress: bool | None,
    most_products: int = MAX_EXACT_PRODUCTS,
) -> ExactSeries:
    """The rest is as for `expand`."""
    names = [_symbol_name(case, name) for name in listed_names(symbols, "symbols")]
    check_distinct(case, [*request.names, *names])
    typical = {sympy.Symbol(name): case.get(name) for name in names}
    status = ["setting up"]

    def report(powers: Powers) -> None:
        field = "gb"[any(powers[: -len(request.orders)])]
        status[0] = f"{field}{list(powers[-len(request.orders) :])}"

    with (
        located("no exact series"),
        Display(lambda: f"asympt: exact series, {status[0]}", progress),
        _with_advice(case, request),
    ):
        problem, algebra = (
            _problem(case, request, names),
            Algebra(typical, most_products),
        )
        hierarchy = ExactHierarchy(problem, algebra, report=report)
        n, orders = problem.setting.directions, list(divisors(request.orders))
        rates = [transport.drift_and_dispersion(hierarchy.rate, n, j) for j in orders]
        taken = [*case.parameters, *names]
        tidier = Tidier(algebra, hierarchy.dampings, taken, problem.states > 1)
        formulas: list[sympy.Expr] = []
        for powers, row in zip(orders, rates, strict=True):
            status[0] = f"factoring order {list(powers)}"
            formulas += map(tidier.tidied, row)
    named, parts = tidier.named(formulas)
    shape = (*(order + 1 for order in request.orders), -1)
    drift, dispersion = transport.unpack(np.array(named, object).reshape(shape), n)
    return ExactSeries(
        case=case,
        names=request.names,
        about=tuple(map(exact_number, request.abouts)),
        symbols=tuple(typical),
        short_drift=drift,
        short_dispersion=dispersion,
        parts=parts,
        notes=tuple(_notes(case, request, names, sympy.Tuple(*named, *parts.values()))),
    )


def _symbol_name(case: Case, given: str) -> str:
    with located(f"{given} cannot be a symbol"):
        key = KEYS.get(plain_name(given))
        is_field = key and (key.form is Form.VECTOR or key.by_gradient)
        if is_field and plain_name(given) not in case.parameters:
            raise InputError("it is not one number; use a parameter in it instead")
        try:
            name = series_name(case, given)
        except InputError as error:
            raise InputError(
                str(error).replace("quantity to expand in:", "name")
            ) from None
        case.get(name)  # which refuses a key that is not one number
    return name


def _notes(
    case: Case, request: SeriesRequest, names: Sequence[str], formulas: sympy.Tuple
) -> Iterator[str]:
    """Those on the case, where no variable or symbol is zero, and on absent symbols."""
    typical = {name: 1 for name in (*request.names, *names) if name != FAST_TURNING}
    at_zero = {name: 1e-3 for name in typical if not case.get(name)}
    try:
        yield from case.set(**at_zero).notes()
    except InputError:
        yield from case.notes()
    if absent := [name for name in names if not formulas.has(sympy.Symbol(name))]:
        yield f"no coefficient through this order depends on {', '.join(absent)}"


def _problem(case: Case, request: SeriesRequest, names: Sequence[str]) -> ExactProblem:
    if request.fast_turning is not None:
        check_fast_turning(case)
        case = case.set(gamma=1)
    _check_keys(case, [*request.names, *names])
    given = [one for one in request.variables if one.name != FAST_TURNING]
    _check_cell(case, [one.name for one in given if not one.about])
    # All that the series in numbers refuses is refused here too.
    path = {
        one.name: symbolic(one.about) + SMALL * (case.get(one.name) or 1) / 7
        for one in given
    }
    scaled = _checked(case, path, names)

    variables = [sympy.Dummy(name) for name in request.names]
    values: dict[str, Expr] = {name: sympy.Symbol(name) for name in names}
    for one, variable in zip(request.variables, variables, strict=True):
        if one.name != FAST_TURNING:
            values[one.name] = exact_number(one.about) + variable
    # Setting a key gives it the form that is asked for, such as Pe in place of speed.
    case = case.set(
        **{
            name: case.get(name)
            for name in values
            if name not in case.parameters and name != "period"
        }
    )
    keys = ExactKeys(case, values)
    vectors = _vectors(case, keys, scaled.directions, values)
    period = (
        vectors[0, 0]
        if vectors[0, 1:].is_zero_matrix
        else sympy.sqrt(vectors[0, :].dot(vectors[0, :]))
    )
    exact = replace(
        scaled, dimension=case.particle.dimension, formulas=keys.formulas(period)
    )
    exact = on_a_line(exact) if exact.dimension == 1 else exact

    walls = [
        keys.of_cell(key, wall)
        for key, wall in walls_of(case.cell).items()
        if isinstance(wall, float | str)
    ]
    walls = [*walls, *(-top for top in walls)][:2]
    formulas = case_formulas(exact) | _poiseuille(exact, walls)
    varying = sympy.Tuple(*formulas.values(), *walls)
    axes = [
        axis.name for axis in (X, Y, Z) if varying.has(axis) or (walls and axis == Y)
    ]
    setting = Setting(
        exact.dimension,
        effects_of(exact),
        "".join(axes),
        exact.directions,
        mapped=bool(walls),
    )
    return ExactProblem(
        setting=setting,
        formulas=formulas,
        walls=walls,
        waves=Waves.of_cell(vectors, bool(walls)),
        variables=variables,
        orders=request.orders,
        fast_turning=request.fast_turning,
        is_oriented=exact.orientation_matters,
        states=len(exact.states) or 1,
    )


def _checked(case: Case, path: Mapping[str, Expr], names: Sequence[str]) -> ScaledCase:
    """The case along the path. A symbol that is zero there need not be so here."""
    for name in names:
        check_size_fixed(case, name)
    zeros = {
        name: SMALL / 11
        for name in names
        if name not in case.parameters and not case.get(name)
    }
    scaled = scale_along(case, {**path, **zeros}) if path or zeros else scale(case)
    if scaled.time_period is not None:
        raise InputError(f"the fields depend on t, and must be steady; {_IN_NUMBERS}")
    if scaled.has_field_kinks:
        raise InputError(
            f"a field has a step or a corner, and must be smooth; {_IN_NUMBERS}"
        )
    return scaled


def _check_keys(case: Case, names: Sequence[str]) -> None:
    """Refuse the walls' keys, diameter and depth, as values, variables or symbols."""
    named = [KEYS[name] for name in names if name in KEYS.keys() - case.parameters]
    for key in (*given_keys(case), *named):
        if key.role is Role.AT_WALLS or key.name in ("diameter", "depth"):
            raise InputError(f"it does not support {key.name}; {_IN_NUMBERS}")


def _check_cell(case: Case, about_zero: Sequence[str]) -> None:
    domain = scale(case).domain
    if names := wall_names_in(case):
        raise InputError(f"it takes no formula in {names[0]}; {_IN_NUMBERS}")
    are_formulas = all(isinstance(w, float | str) for w in walls_of(case.cell).values())
    cause = None
    if domain.obstacles or domain.is_tube:
        cause = "a tube" if domain.is_tube else "a cell with obstacles"
    elif not (domain.is_smooth and are_formulas):
        cause = "a wall that has corners or is given by points"
    elif closing := [name for name in about_zero if walls_meet(case, name)]:
        cause = f"walls that meet at {closing[0]} = 0"
    if cause:
        raise InputError(
            f"it needs an open cell or a nearly flat channel, not {cause}; "
            + _IN_NUMBERS
        )


def _vectors(
    case: Case, keys: ExactKeys, directions: int, values: Mapping[str, Expr]
) -> sympy.Matrix:
    """The cell's vectors, as rows. A symbol for the key `period` scales all alike."""
    given = np.array(case.cell.period, object)
    entries = [keys.of_cell("a period", one) for one in given.flat]
    vectors = sympy.diag(*entries * (directions // len(entries) or 1))
    if has_vectors(case.cell):
        vectors = sympy.Matrix(2, 2, entries)
    if "period" in values:
        vectors *= values["period"] / sympy.sqrt(vectors[0, :].dot(vectors[0, :]))
    return vectors


def _poiseuille(exact: ScaledCase, walls: Sequence[Expr]) -> dict[sympy.Symbol, Expr]:
    """The Stokes flow and its gradient."""
    if not exact.has_mean_flow:
        return {}
    top, bottom = walls
    if top.has(X) or bottom.has(X):
        raise InputError(
            "mean_flow needs straight walls; give a prescribed `flow`, or use a sweep"
        )
    along = 6 * exact.mean_flow * (top - Y) * (Y - bottom) / (top - bottom) ** 2
    flow = sympy.Matrix([along, 0, 0])
    return dict(
        zip([*FLOW, *FLOW_GRADIENT], [*flow, *flow.jacobian([X, Y, Z])], strict=True)
    )


@contextmanager
def _with_advice(case: Case, request: SeriesRequest) -> Iterator[None]:
    """Say why there is no finite formula, and what would have one."""
    try:
        yield
    except NotUniform as error:
        raise InputError(_not_uniform(case, request, error.args[0])) from None
    except NoFiniteSum as error:
        shown = str(error.args[0]).replace("_", "")
        if _curved_walls(case, request):
            raise InputError(_not_uniform(case, request, frozenset())) from None
        raise InputError(
            f"{quote(shown)} is no finite sum of sines and cosines that fit the period "
            "exactly (across a channel, also of powers and exponentials); write it as "
            f"one, with pi and not its digits, or {_IN_NUMBERS}"
        ) from None
    except HalfResonant:
        raise InputError(
            "a field grows across the channel exactly as fast as a mode decays; keep "
            "its rate as a symbol, and take the limit with `evaluate`"
        ) from None
    except NoStateModes:
        raise InputError(
            "between walls, `rates` mixes these states into modes that have no simple "
            "formula; two states have one if their rotation and velocity agree at "
            f"order zero, and an open cell needs none; or {_IN_NUMBERS}"
        ) from None
    except ZeroDivisionError:
        raise InputError(
            "at order zero the particle never forgets its orientation; give gamma"
        ) from None


def _curved_walls(case: Case, request: SeriesRequest) -> list[str]:
    """The keys of the walls that are not straight at the origin of the series."""
    origin = case.set(
        **{v.name: v.about for v in request.variables if v.name != FAST_TURNING}
    )
    pairs = zip(walls_of(case.cell), scale(origin).domain.walls, strict=False)
    return [key for key, wall in pairs if np.ptp(wall.height_range())]


def _may_vanish(case: Case, name: str) -> bool:
    try:
        case.set(**{name: 0})
    except InputError:
        return False
    return True


def _not_uniform(
    case: Case, request: SeriesRequest, blamed: frozenset[sympy.Symbol]
) -> str:
    """Which keys spoil order zero, and the nearest request in which they do not."""
    keys = _curved_walls(case, request) or ["Pe"] * (SPEED in blamed)
    for coefficient in () if keys else COEFFICIENTS:
        own = sympy.Tuple(coefficient.components, coefficient.gradient).free_symbols
        record = coefficient.key
        is_turned_by_it = bool(record.needs) and record.role is Role.TORQUE
        if own & blamed and not is_turned_by_it:
            keys.append(record.name)
    keys = list(dict.fromkeys(keys)) or ["rotational_diffusivity"]
    formulas = written(case) | walls_of(case.cell)
    more = []
    for key in keys:
        if key in ("Pe", "mean_flow") or (
            key in KEYS and formulas[key] and isinstance(formulas[key], float)
        ):
            more.append(key)
            continue
        inside = names_within(formulas[key], case.parameters) & case.parameters.keys()
        others = sorted(inside - {*request.names, *parameters_of(case).derived})
        more += [name for name in others if _may_vanish(case, name)][:1]
    advice = "multiply what is to blame by a parameter, and expand in that too"
    if len(more) == len(keys):
        advice = f"try the series in {','.join(dict.fromkeys([*request.names, *more]))}"
    return (
        f"with {' and '.join(keys)} at order zero, the state is not uniform or its "
        f"harmonics do not close; {advice}, or {_IN_NUMBERS}"
    )
