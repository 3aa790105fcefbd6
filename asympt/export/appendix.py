"""The derivations as documents: the derived equations, joined by prose."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import sympy

from ..messages import listed
from ..physics.effects import records_of
from ..physics.quantities import (
    DECAY,
    FLUX,
    J_R,
    J_T,
    NORMAL,
    OMEGA,
    PHI,
    Quantity,
    U,
    b,
    g,
)
from ..physics.records import Effect
from ..physics.wall_effects import WALL_EFFECTS
from ..symbolic.cell_problem import CellProblem
from ..symbolic.nearly_flat import NearlyFlat, unit_normal
from ..symbolic.statements import Definition, FieldOrder, Order, Statement
from ..symbolic.wall_conditions import smoluchowski
from ..symbolic.weak_swimming import SCALING, WeakSwimming
from . import wall_prose
from .document import Block, Equation, Heading

_FLAT = r"y = \pm W"
FIELD_NAMES = ("average", "displacement")
_ORIENTATIONS = {
    1: (
        r"sphere of one dimension. That is the two points $\pm\boldsymbol{e}_x$, so "
        r"$\lvert\mathbb{S}\rvert = 2$ and an integral over $\mathbb{S}$ is a sum"
    ),
    2: r"circle, so $d = 2$ and $\lvert\mathbb{S}\rvert = 2\pi$",
    3: r"sphere, so $d = 3$ and $\lvert\mathbb{S}\rvert = 4\pi$",
    None: "sphere in $d$ dimensions",
}
_ROTATION_OPERATOR = (
    r"$\nabla_R = \boldsymbol{q} \times \partial/\partial\boldsymbol{q}$"
)
_STATES = (
    "Every field and every coefficient that may vary has such components, and each "
    "equation without angle brackets holds in each state."
)
#: Any term for the decay stands at the #.
_LONG_TIMES = (
    r"Replace $\nabla$ by $\nabla + ik\boldsymbol{e}_x$. At long times $P$ is "
    r"proportional to "
    r"$(g + ikb + \cdots) \exp(#-ikU^\mathrm{eff}t - k^2D^\mathrm{eff}t + \cdots)$, "
    r"where the average field $g$ and the displacement field $b$ are periodic. Their "
    r"densities and polar orders, the integrals over $\mathbb{S}$ with weights $1$ and "
    r"$\boldsymbol{q}$, are $\rho_0$ and $\boldsymbol{m}_0$ for $g$, and $\rho_1$ and "
    r"$\boldsymbol{m}_1$ for $b$."
)
_DIRECTIONS = (
    r"In a cell with several periodic directions, any unit vector $\boldsymbol{e}$ may "
    r"stand for $\boldsymbol{e}_x$. The formulas then give "
    r"$\boldsymbol{e} \cdot \boldsymbol{U}^\mathrm{eff}$ and "
    r"$\boldsymbol{e} \cdot \boldsymbol{D}^\mathrm{eff} \cdot \boldsymbol{e}$, which "
    "fix the drift vector and the symmetric part of the dispersion tensor."
)
_SERIES = (
    r"Every quantity is a series such as "
    r"$g = g^{(0)} + \mathit{Pe}~g^{(1)} + \cdots$. Each order is given for the "
    r"distributions and again for their moments:"
)
_MOMENTS_ON_LINE = (
    r"the density and the polar order, which on a line hold all of a distribution. "
    r"Here $\boldsymbol{I} = \boldsymbol{e}_x \boldsymbol{e}_x$."
)
_MOMENTS = (
    r"the density, the polar order, the "
    r"nematic order $\boldsymbol{Q}$ with weight "
    r"$\boldsymbol{q}\boldsymbol{q} - \boldsymbol{I}/d$, and for $l \geq 3$ the moment "
    r"$\boldsymbol{M}_{0,l}$ of $g$ or $\boldsymbol{M}_{1,l}$ of $b$, whose weight is "
    r"the traceless part of $l$ factors $\boldsymbol{q}$. Dots contract the first "
    r"index. The bracket $[\cdots]^\circ$ takes the symmetric traceless part in the "
    r"indices that stay free, which are all but the first of an $\boldsymbol{I}$ in it."
)
_COLLECTING_PE = (
    r"Each term with $\mathit{Pe}$ raises the order by one. So order $n$ of "
    r"[[g|the problem for $g$]] and of [[b|that for $b$]] has the operator of a "
    r"particle that does not swim, and swimming makes its source from order "
    r"$n - 1$. The product $U^\mathrm{eff} g$ gives $\sum_m U^{(m)} g^{(n-m)}$. "
    "A moment's equation is the integral of the distribution's with that weight, "
)
_TAKING_MOMENTS = (
    r"for which $\nabla_R^2 \boldsymbol{Y}_l = -l(l + d - 2)\boldsymbol{Y}_l$ and "
    r"$\boldsymbol{q}\boldsymbol{Y}_l = \boldsymbol{Y}_{l+1} + "
    r"l[\boldsymbol{I}\boldsymbol{Y}_{l-1}]^\circ/(2l + d - 2)$, where "
    r"$\boldsymbol{Y}_l$ is the weight of degree $l$."
)
_ON_LINE = r"for which $\boldsymbol{q}\boldsymbol{q} = \boldsymbol{I}$."
_TORQUES = (
    r"$\boldsymbol{T}_l[f]$ is the moment of degree $l$ of "
    r"$\nabla_R \cdot (\boldsymbol{\omega} f)$."
)
_WEIGHTS = (
    r"Where a coefficient depends on $\boldsymbol{q}$, the moment is left as an "
    r"integral. $\boldsymbol{Y}_l$ is its weight, so $\boldsymbol{Y}_1 = "
    r"\boldsymbol{q}$."
)
_CLOSED = (
    "Order $n$ has no moment above degree $n$, and moments that vanish are left out."
)
_NOT_CLOSED = (
    r"Terms that depend on $\boldsymbol{q}$ couple all degrees even without swimming, "
    "so the moments do not close. The first three are given."
)
_MOVING_THE_WALLS = (
    r"Its length drops out of the wall conditions. These are moved to $y = \pm W$ by "
    r"Taylor series of $\boldsymbol{j}_0$ and $\boldsymbol{j}_1$, the fluxes of $g$ "
    r"and $b$. A cell average gains the slivers between the flat and the true walls, "
    r"and the divergence theorem moves that of $\partial f/\partial x$ to the walls "
    r"altogether. Below, $\langle f \rangle_0$ is the mean over the flat channel, and "
    r"$[f]^+_-$ is the mean over $x$ of $f$ at the top wall $y = W$ less $f$ at the "
    r"bottom wall $y = -W$. Averages are divided by the cell's area "
    r"$2WL(1 + \epsilon A^{(1)})$, where"
)


def display(*statements: Statement, wall: str = wall_prose.WALL) -> list[Equation]:
    """The statements as labelled equations. `wall` is the LaTeX of the walls."""
    equations = []
    for statement in statements:
        if isinstance(statement, Definition):
            name = statement.name
            equations.append(Equation(str(name), name, statement.value))
            continue
        for condition, sides in statement.by_name.items():
            label = f"{statement.unknown} {condition}".removesuffix(" equation")
            where = "" if condition in ("equation", "mean") else wall
            equations.append(Equation(label, *sides, where))
    return equations


def _definitions(values: Mapping[Quantity, sympy.Expr]) -> list[Equation]:
    return display(*(Definition(name, value) for name, value in values.items()))


def _explained(effects: Iterable[Effect]) -> list[str]:
    """A sentence on their symbols, if there are any."""
    meanings = [effect.meaning for effect in effects]
    return [f"Here {'; '.join(meanings)}."] if meanings else []


def model(cell: CellProblem, dimension: int | None) -> Iterator[Block]:
    """The Smoluchowski equation and the notation."""
    fluxes = cell.fluxes
    yield Heading("Model")
    lead = "The" if cell.on_line else f"With {_ROTATION_OPERATOR}, the"
    yield (
        r"The notation follows Z. Peng, arXiv:2410.09007. The orientation "
        r"$\boldsymbol{q}$ ranges over $\mathbb{S}$, the unit "
        f"{_ORIENTATIONS[dimension]}. {lead} probability density obeys"
    )
    totals = {J_T: sum(fluxes.translational.values())}
    if not cell.on_line:
        totals[J_R] = fluxes.rotational
    balance, *wall_conditions = display(smoluchowski(fluxes, cell.on_line))
    yield [balance, *_definitions(totals | fluxes.definitions)]

    effects = records_of(cell.effects)
    of_walls, in_fluid = sympy.sift(effects, WALL_EFFECTS.__contains__, binary=True)
    sentences = _explained(in_fluid) + [_STATES] * fluxes.switches
    walls = wall_prose.introduction(fluxes, cell.has_walls)
    if wall_conditions:
        yield " ".join([*sentences, walls])
        yield wall_conditions
        sentences = _explained(of_walls)
    if names := sorted(f"${name.typeset()}$" for name in fluxes.with_q):
        verb = "depend" if names[1:] else "depends"
        sentences.append(
            rf"In this model {listed(names)} {verb} on $\boldsymbol{{q}}$."
        )
    if wall_conditions:
        yield " ".join(sentences)
    sentences = [] if wall_conditions else [*sentences, walls]
    sentences.append(_LONG_TIMES.replace("#", r"-\Lambda t " * fluxes.absorbs))
    sentences += wall_prose.at_long_times(fluxes)
    yield " ".join(sentences + wall_prose.means(fluxes, "time" in cell.effects))


def problems(cell: CellProblem) -> Iterator[Block]:
    """Those for g and for b."""
    yield Heading("The average and displacement fields")
    decay = r"-\Lambda " if cell.adjoint else ""
    yield (
        "Put that form into [[P|the equation for $P$]]. The time derivative gains "
        rf"${decay}-ikU^\mathrm{{eff}} - k^2D^\mathrm{{eff}}$, and the flux becomes "
        r"$\boldsymbol{j}_0 + ik\boldsymbol{j}_1 + \cdots$. The shifted gradient gives "
        r"$\boldsymbol{j}_1$ a part from $g$:"
    )
    yield _definitions({FLUX[field]: cell.flux[field] for field in (g, b)})
    yield (
        r"The shifted divergence adds $ik$ times the flux along $x$. So the orders "
        "$k^0$ and $k$ are"
    )
    yield [
        Equation(f"{field} balance", *sides) for field, sides in cell.balances.items()
    ]
    if cell.adjoint:
        yield wall_prose.left_eigenfunction(cell.fluxes)
        yield display(cell.adjoint.problem)
        legend = [wall_prose.SWITCH_ADJOINT] * cell.fluxes.switches
        yield " ".join([*legend, wall_prose.WEIGHTED_MEANS])
    else:
        yield wall_prose.plain_means(cell.fluxes, cell.has_walls)
    yield [
        Equation(f"{rate} flux", rate, mean) for rate, mean in cell.mean_fluxes.items()
    ]
    yield "With [[j_0|its flux]] written out, the average field obeys"
    yield display(cell.problems[g])
    if cell.adjoint:
        yield "Its plain mean shows that the decay rate is the flux that is absorbed:"
        yield _definitions({DECAY: cell.adjoint.decay_rate})
    yield "The displacement field has the same operator, and is driven by $g$:"
    yield display(cell.problems[b])


def _rates(order: Order) -> Iterator[Block]:
    yield "The coefficients of the drift and the dispersion are"
    yield display(order.average.rate, order.displacement.rate)


def cell_problem(cell: CellProblem, dimension: int | None) -> Iterator[Block]:
    """The g and b problems, and the formulas for U and D."""
    yield from model(cell, dimension)
    yield from problems(cell)
    yield Heading("Drift and dispersion")
    yield (
        "With the fluxes written out, [[U flux|the drift]] and "
        "[[D flux|the dispersion]] are"
    )
    yield _definitions(cell.general)
    rest = "; the rest is the external part" if cell.parts[U]["external"] else ""
    yield (
        "The terms in $U_s$ are the swimming part and those in $D_T$ the diffusive "
        f"part{rest}."
    )
    if cell.rates != cell.general:
        yield (
            "The averaged moment equations give the mean polar orders. Eliminating "
            "those leaves"
        )
        yield [replace(e, label=f"{e.label} reduced") for e in _definitions(cell.rates)]
    if not cell.on_line:
        yield _DIRECTIONS


def _on_moments(hierarchy: WeakSwimming) -> str:
    """The notation for the moments, and which of them are given."""
    cell = hierarchy.cell
    sentences = [_SERIES, _MOMENTS_ON_LINE if cell.on_line else _MOMENTS]
    if cell.fluxes.mirrors:
        sentences.append(wall_prose.MIRRORED_MOMENTS)
    if OMEGA in cell.fluxes.definitions:
        sentences.append(_TORQUES)
    if cell.fluxes.with_q:
        sentences.append(_WEIGHTS)
    if hierarchy.closes:
        sentences += [_CLOSED] + [wall_prose.VANISHING_STUCK] * cell.fluxes.sticks
    elif not cell.on_line:
        sentences.append(_NOT_CLOSED)
    return " ".join(sentences)


def _with_moments(order: Order) -> Iterator[Block]:
    for name, field in zip(FIELD_NAMES, order, strict=True):
        yield f"The {name} field obeys"
        yield display(field.distribution)
        yield "In moments," if field.moments else "All its moments vanish."
        if field.moments:
            yield display(*field.moments)


def _of_survivors(order: Order, survival: FieldOrder) -> Iterator[Block]:
    yield "The decay rate and the average field obey"
    yield display(survival.rate, order.average.distribution)
    yield "The left eigenfunction obeys"
    yield display(survival.distribution)
    yield "The displacement field obeys"
    yield display(order.displacement.distribution)


def weak_swimming(hierarchy: WeakSwimming, dimension: int | None) -> Iterator[Block]:
    """The hierarchy in Pe."""

    def scaled(expression: sympy.Expr) -> sympy.Expr:
        return expression.xreplace(SCALING)

    cell = hierarchy.cell
    yield from model(cell, dimension)
    yield from problems(cell)
    yield Heading("Expansion for weak swimming")
    gamma = "" if cell.on_line else r" and $\gamma^2 = D_RL^2/D_T$"
    yield (
        r"From here on lengths are in units of the period $L$ and times in units of "
        r"$L^2/D_T$. With $\mathit{Pe} = U_sL/D_T$"
        f"{gamma}, the problem to expand is"
    )
    posed = [problem.map(field, scaled) for field, problem in cell.problems.items()]
    rates = [Definition(rate, scaled(value)) for rate, value in cell.rates.items()]
    if cell.adjoint:
        posed.insert(1, cell.adjoint.problem.map(PHI, scaled))
    yield display(*posed, *rates)
    if cell.adjoint:
        yield wall_prose.SERIES_OF_SURVIVORS
    else:
        yield _on_moments(hierarchy)
        yield _COLLECTING_PE + (_ON_LINE if cell.on_line else _TAKING_MOMENTS)
    if not cell.on_line:
        yield _DIRECTIONS
    for n, order in enumerate(hierarchy.orders):
        yield Heading(rf"Order $\mathit{{Pe}}^{{{n}}}$")
        if cell.adjoint:
            yield from _of_survivors(order, hierarchy.survival[n])
        else:
            yield from _with_moments(order)
        yield from _rates(order)


def nearly_flat(hierarchy: NearlyFlat, dimension: int | None) -> Iterator[Block]:
    """The hierarchy in ε."""
    cell = hierarchy.cell
    yield from model(cell, dimension)
    yield from problems(cell)
    yield "The drift and the dispersion coefficient follow from"
    yield _definitions(cell.rates)
    yield Heading("Expansion about the flat channel")
    yield (
        r"The walls are $y = W[\pm 1 + \epsilon w_\pm(x)]$, and every quantity is a "
        r"series such as $g = g^{(0)} + \epsilon g^{(1)} + \cdots$. The unit normal is "
        r"$\pm(\boldsymbol{n}^{(0)} + \epsilon \boldsymbol{n}^{(1)} + \cdots)$, with"
    )
    normal, count = unit_normal(), max(2, len(hierarchy.orders))
    yield _definitions({NORMAL[n]: sympy.sympify(normal[n]) for n in range(count)})
    yield _MOVING_THE_WALLS
    yield display(hierarchy.area)
    yield (
        r"A function on a wall is $\sum_m (\epsilon W w_\pm)^m \partial_y^m f / m!$ at "
        r"$y = \pm W$. Putting that into [[g wall|the wall condition of $g$]] and "
        r"[[b wall|that of $b$]], and collecting each power of $\epsilon$, leaves the "
        "flat channel's operator with sources on its walls."
    )
    for n, order in enumerate(hierarchy.orders):
        yield Heading(rf"Order $\epsilon^{{{n}}}$")
        for name, field in zip(FIELD_NAMES, order, strict=True):
            assert field.flux is not None
            yield f"The {name} field and its flux obey"
            yield display(field.distribution, field.flux, wall=_FLAT)
        yield from _rates(order)
        if n == 0 and not cell.effects:
            yield (
                "Nothing at this order depends on $x$, which simplifies the orders "
                "that follow."
            )
        if n == 2 and not cell.effects:
            yield (
                r"The drift $U^{(2)}$ is zero for all walls. It is quadratic in their "
                "Fourier amplitudes, and translation and the two reflections leave no "
                "such term that is odd in $x$."
            )
