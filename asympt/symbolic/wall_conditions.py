"""The conditions on a wall, from its balance of fluxes and its constraint."""

from dataclasses import replace

import sympy
from sympy import Expr, S

from ..physics.calculus import Operator, div, div_R, dt, even, normal, terms_of, total
from ..physics.quantities import J_R, J_T, SPHERE, STUCK, STUCK_OF, P, Quantity
from ..physics.vector_form import VectorFluxes
from .statements import Problem, Sides


def for_field(term: Expr, field: Quantity) -> Expr:
    """A term in P and its stuck part, for another distribution."""
    return term.xreplace({P: field, STUCK: STUCK_OF[field]})


def with_walls(problem: Problem, fluxes: VectorFluxes, balance: Sides) -> Problem:
    """With the walls' constraint, and as much of a balance as that leaves free."""
    constraint = for_field(fluxes.constraint, problem.unknown)
    constrained = Sides(problem.unknown, problem.unknown - constraint)
    if fluxes.absorbs_all:
        return replace(problem, wall=constrained)
    if fluxes.mirrors:
        return replace(problem, wall=balance.map(even), mirror=constrained)
    return replace(problem, wall=balance)


def over_orientations(expression: Expr, fluxes: VectorFluxes) -> Expr:
    """The integral over q, done for the terms that do not depend on it."""
    oriented = (*STUCK_OF, *fluxes.with_q, Operator)
    terms = (
        weight * (total(term) if term.has(*oriented) else SPHERE * term)
        for term, weight in terms_of(expression).items()
    )
    return sympy.Add(*terms)


def smoluchowski(fluxes: VectorFluxes, on_line: bool) -> Problem:
    """The problem for P, with named fluxes. It has walls only if they act."""
    change = dt(P) + div(J_T) + (S.Zero if on_line else div_R(J_R))
    problem = Problem(P, Sides(change, fluxes.jumps), wall=None, mean=None)
    if fluxes.sticks:
        caught = over_orientations(fluxes.sticking, fluxes)
        problem = replace(problem, stuck=Sides(dt(STUCK), caught))
    if not fluxes.walls_act:
        return problem
    balance = Sides(normal(J_T), fluxes.absorbed + fluxes.sticking)
    return with_walls(problem, fluxes, balance)
