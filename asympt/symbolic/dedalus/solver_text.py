"""The part of a script that solves: the LBVPs, and GMRES around them."""

from string import Template

from sympy import Expr, S

from . import algebra, solver_templates
from .code import add_equation, code, statement
from .geometry_text import wall_places
from .lbvp import LeftSide, keeps_degree
from .scope import Scope
from .steps import Inversion


def couplings(problem: Inversion) -> list[Expr]:
    """The terms that GMRES takes on, in the fluid and on the walls."""
    sides = (problem.equation, problem.wall)
    return [algebra.split(one.left, keeps_degree)[1] for one in sides]


def _solver_options(scope: Scope) -> str:
    # The cutoffs are absolute, and the mapped equations are multiplied by h².
    cutoff = '1e-12*h["g"].max()**2' if scope.is_mapped else "1e-12"
    return f"ncc_cutoff={cutoff}, entry_cutoff=0"


def _weighted(scope: Scope, power: int, text: str, is_sum: bool = False) -> str:
    """The code times h^power, which keeps the matrices of a mapped channel sparse."""
    if not scope.is_mapped:
        return text
    weight = "h" if power == 1 else f"h**{power}"
    return f"{weight}*({text})" if is_sum else f"{weight}*{text}"


def stokes(scope: Scope) -> str:
    """The pressure-driven flow through a channel, with no slip at its walls."""
    unknown = algebra.Distribution("f", scope.axes)
    laplacian = sum(
        algebra.derivative(algebra.derivative(unknown, axis), axis)
        for axis in scope.axes
    )
    of_psi, of_zeta = (
        LeftSide(scope, name).code(laplacian, 2) for name in ("psi", "zeta")
    )
    equations = [
        f"{of_psi} - {_weighted(scope, 2, 'zeta')}"
        " + lift(taus[0], -1) + lift(taus[1], -2) = 0",
        f"{of_zeta} + lift(taus[2], -1) + lift(taus[3], -2) = 0",
    ]
    velocity = ["u_x = scalar(dy(psi))"]
    velocity += ["u_y = scalar(-dx(psi))"] if scope.is_mapped else []
    top, bottom = wall_places(scope)
    return Template(solver_templates.STOKES).substitute(
        equations="\n".join(add_equation(equation, 0) for equation in equations),
        top=top,
        bottom=bottom,
        across=scope.coordinates[-1],
        options=_solver_options(scope),
        velocity="\n".join(velocity),
    )


def lbvps(scope: Scope, problem: Inversion) -> str:
    """The LBVP of each degree, and the function that calls them in turn."""
    left_side = LeftSide(scope, "f")
    bulk, on_wall = (
        algebra.split(sides.left, keeps_degree)[0]
        for sides in (problem.equation, problem.wall)
    )
    operator = left_side.code(bulk, 2)
    degree_terms = [
        "    eigenvalue = -degree*(degree + d - 2)",
        *(["    isotropic = int(degree == 0)"] if bulk.has(algebra.TOTAL) else []),
        *(["    parity = (-1)**degree"] if bulk.has(algebra.REVERSE) else []),
    ]
    unknowns = [
        'f = dist.Field(name="f", bases=bases)',
        'tau_0, mean_density = dist.Field(name="tau_0"), dist.Field()',
        "source = dist.Field(bases=bases)",
    ]
    if scope.walls is None:
        data, variables = ["source"], "[f, tau_0]"
        equations = [f"{operator} + tau_0 = source"]
    else:
        data, variables = ["source", "wall"], "[f, tau_0, tau_1, tau_2]"
        unknowns += [
            "wall = dist.Field(bases=bases)  # only its values on the walls count",
            "tau_1, tau_2 = (dist.Field(bases=wall_bases) for _ in range(2))",
        ]
        equations = [f"{operator} + tau_0 + lift(tau_1, -1) + lift(tau_2, -2) = source"]
        equations += [
            f"{left_side.code(on_wall, 1, f'({place})')} = wall({place})"
            for place in wall_places(scope)
        ]
    if scope.is_mapped:
        degree_terms.append("    # The equation is times h**2, and n.j = 0 is times h.")
    return Template(solver_templates.LBVP).substitute(
        unknowns="\n".join(unknowns),
        degree_terms="\n".join(degree_terms),
        variables=variables,
        equations="\n".join(add_equation(equation, 4) for equation in equations),
        weighted=_weighted(scope, 1, "f"),
        options=_solver_options(scope),
        arguments=", ".join(f"{name}_data" for name in data),
        forced=" or ".join(f'{name}_data["c"][k].any()' for name in data),
        load="\n".join(f'{"":12}{name}["c"] = {name}_data["c"][k]' for name in data),
    )


def solve_function(scope: Scope, problem: Inversion) -> str:
    """`solve`, which iterates only if some term mixes harmonics."""
    powers = {"source": 2, "wall": 1} if scope.walls else {"source": 2}

    def weighted_fields(names: list[str]) -> str:
        weighted = map(_weighted, [scope] * 2, powers.values(), names)
        return "[" + ", ".join(f"distribution({text})" for text in weighted) + "]"

    common = {
        "keywords": ", ".join(f"{name}=0" for name in powers),
        "forcing": weighted_fields(list(powers)),
    }
    mixing = couplings(problem)
    if all(part == S.Zero for part in mixing):
        return Template(solver_templates.DIRECT_SOLVE).substitute(common)
    names = ["in_fluid", "on_walls"][: len(powers)]
    body = [
        statement(f"    {name} = ", code(part))
        for name, part in zip(names, mixing, strict=False)
    ]
    return Template(solver_templates.ITERATED_SOLVE).substitute(
        common,
        at_walls=", and those of n.j = 0" if scope.walls else "",
        coupling="\n".join([*body, f"    return {weighted_fields(names)}"]),
    )
