"""What a derivation learns from its case: what vanishes, and the exact coefficients."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import sympy
from sympy import Expr, S

from ..cases.case import Case
from ..errors import InputError
from ..formulas.expressions import X
from ..model.description import names_used, parameters_of
from ..model.notes import gamma_of
from ..model.scaling import scale
from ..physics.calculus import dx
from ..physics.effects import COEFFICIENTS
from ..physics.quantities import Quantity, U
from ..results.exact_series import ExactSeries
from ..solving.dedalus.take_away import wall_amplitude
from ..solving.exact_series import exact_series
from ..solving.series_request import SeriesRequest
from ..symbolic.in_coordinates import Coordinates
from .case_section import case_section
from .document import Block, Equation, Heading, Rows

#: A document waits for so many products of terms, which take a few seconds, and prints
#: so many rows, which fill four pages.
_MOST_PRODUCTS, _MOST_ROWS = 3_000_000, 100
_MOST_SYMBOLS = 3


def coordinates_of(
    kind: str,
    case: Case | None,
    dimension: int,
    effects: Collection[str],
    with_q: frozenset[Quantity],
) -> Coordinates:
    """Without a case, those of a channel of any shape, or of a line."""
    time = "t" * ("time" in effects)
    if case is None:
        axes = "xy"[: min(2, dimension)]
        return Coordinates(
            dimension, axes + time, "x" + time, False, dimension > 1, with_q, {}
        )
    scaled = scale(case)
    domain = scaled.domain
    known = {
        one.quantity: tuple(sympy.flatten([one.formula(scaled.formulas[one.key.name])]))
        for one in COEFFICIENTS
        if not one.is_solved_for
    }
    is_straight = domain.axes == "xy" and bool(domain.walls) and domain.is_smooth
    is_straight = (
        is_straight
        and not sympy.Tuple(*domain.heights).has(X)
        and kind != "nearly-flat"
    )
    held = {symbol.name for symbol in sympy.Tuple(*known.values()).free_symbols}
    axes = domain.axes
    is_duct = domain.depth and domain.is_straight
    if is_straight or is_duct or not domain.has_solids:
        axes = "".join(a for a in axes if a in held or a in domain.bounded_axes)
    periodic = "".join(a for a in "xyz"[: domain.directions] if a in axes)
    return Coordinates(
        dimension,
        axes + time,
        periodic + time,
        is_straight,
        domain.is_bounded,
        with_q,
        known,
    )


def series_of(kind: str, case: Case, order: int) -> ExactSeries | None:
    """The exact coefficients that a hierarchy leads to, if they exist and are short."""
    try:
        orders = {"Pe": order}
        if kind == "nearly-flat":
            orders = {"Pe": 2} if case.get("Pe") else {}
            orders[wall_amplitude(case)] = order
        parameters = parameters_of(case)
        free = names_used(case) - {
            *parameters.derived,
            *parameters.with_sources(orders),
        }
        symbols = ["gamma"] if gamma_of(case) else []
        symbols += [name for name in case.parameters if name in free]
        request = SeriesRequest.checked(
            case, list(orders), list(orders.values()), 0, True
        )
        series = exact_series(
            case, request, symbols[:_MOST_SYMBOLS], False, _MOST_PRODUCTS
        )
    except InputError:
        return None
    return series if len(series.rows()) <= _MOST_ROWS else None


def specialised(
    blocks: Sequence[Block], kind: str, case: Case, order: int, on: Coordinates
) -> Iterator[Block]:
    """Without the terms that vanish in the case, and with its sections at the end."""
    series = (
        series_of(kind, case, order)
        if kind in ("weak-swimming", "nearly-flat")
        else None
    )
    equations = [one for block in blocks if isinstance(block, list) for one in block]
    everything = sympy.Tuple(
        *(side for one in equations for side in (one.left, one.right))
    )
    absent = [
        name
        for name, parts in on.known.items()
        if not any(parts) and everything.has(name)
    ]
    reasons = [f"${name.typeset()} = 0$" for name in absent]
    zeros: dict[Expr, Expr] = dict.fromkeys(absent, S.Zero)
    if "x" not in on.axes and kind != "long-wave" and everything.has(dx):
        zeros |= dict.fromkeys(everything.atoms(dx), S.Zero)
        reasons.append("nothing depends on $x$")
    drifts: dict[Expr, Expr] = {}
    if (
        series is not None
        and len(series.names) == 1
        and not any(series.short_drift.flat)
    ):
        drifts = {U[n]: S.Zero for n in range(order + 1)}
        reasons.append("the exact solution below has no drift at any of these orders")

    def simplified(one: Equation) -> Equation:
        known = zeros if one.left in drifts else zeros | drifts
        return replace(
            one, left=one.left.xreplace(known), right=one.right.xreplace(known)
        )

    is_said = not reasons
    for block in blocks:
        yield list(map(simplified, block)) if isinstance(block, list) else block
        if isinstance(block, Heading) and not is_said:
            yield (
                f"In this case {' and '.join(reasons)}. "
                "The terms that vanish for that reason are left out."
            )
            is_said = True
    yield from case_section(case, scale(case), everything)
    if series is not None:
        yield Heading("Exact coefficients")
        yield (
            "At order zero the state is uniform, so each order is a finite sum of "
            "waves and harmonics, which are solved for one at a time. In the units of "
            "the case, that gives"
        )
        yield Rows("exact", series.rows())
