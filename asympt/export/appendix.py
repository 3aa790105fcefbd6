"""The three derivations as documents: the derived equations, joined by prose."""

from collections.abc import Iterator
from dataclasses import replace

import sympy

from ..physics.calculus import div, div_R, dt
from ..physics.effects import EFFECTS
from ..physics.quantities import J_R, J_T, NORMAL, OMEGA, D, P, U, b, g
from ..symbolic.cell_problem import CellProblem
from ..symbolic.nearly_flat import NearlyFlat, unit_normal
from ..symbolic.statements import Definition, Statement
from ..symbolic.weak_swimming import SCALING, WeakSwimming
from .document import Block, Equation, Heading

_CURVED, _FLAT = r"\partial\Omega_w", r"y = \pm W"


def _display(*steps: Statement, wall: str = _CURVED) -> list[Equation]:
    equations = []
    for step in steps:
        if isinstance(step, Definition):
            equations.append(Equation(step.name.name, step.name, step.value))
            continue
        label = step.unknown.name
        equations.append(Equation(label, *step.equation))
        equations += [Equation(f"{label} wall", *step.wall, wall)] if step.wall else []
        equations += [Equation(f"{label} mean", *step.mean)] if step.mean else []
    return equations


def _model(cell: CellProblem, dimension: int | None) -> Iterator[Block]:
    """The Smoluchowski equation and the notation."""
    fluxes = cell.fluxes
    space = {
        2: r"circle, so $d = 2$ and $\lvert\mathbb{S}\rvert = 2\pi$",
        None: "sphere in $d$ dimensions",
    }
    space[3] = r"sphere, so $d = 3$ and $\lvert\mathbb{S}\rvert = 4\pi$"
    yield Heading("Model")
    yield (
        r"The notation follows Z. Peng, arXiv:2410.09007. The orientation $\boldsymbol{q}$ ranges over "
        rf"$\mathbb{{S}}$, the unit {space[dimension]}. With "
        r"$\nabla_R = \boldsymbol{q} \times \partial/\partial\boldsymbol{q}$, the probability density obeys"
    )
    yield [
        Equation("P", dt(P) + div(J_T) + div_R(J_R), fluxes.jumps),
        *_display(
            Definition(J_T, sum(fluxes.translational.values())),
            Definition(J_R, fluxes.rotational),
        ),
        *_display(
            *(Definition(name, value) for name, value in fluxes.definitions.items())
        ),
    ]
    meanings = "; ".join(
        effect.meaning for key, effect in EFFECTS.items() if key in cell.effects
    )
    walls = rf"No flux crosses the walls ${_CURVED}$, whose outward normal is $\boldsymbol{{n}}$. "
    yield (
        (f"Here {meanings}. " if meanings else "")
        + (walls if cell.has_walls else "The cell has no walls. ")
        + r"Replace $\nabla$ by $\nabla + ik\boldsymbol{e}_x$. At long times $P$ is proportional to "
        r"$(g + ikb + \cdots) \exp(-ikU^\mathrm{eff}t - k^2D^\mathrm{eff}t + \cdots)$, where the average "
        "field $g$ and the displacement field $b$ are periodic. Their densities and polar orders, the "
        r"integrals over $\mathbb{S}$ with weights $1$ and $\boldsymbol{q}$, are $\rho_0$ and "
        r"$\boldsymbol{m}_0$ for $g$, and $\rho_1$ and $\boldsymbol{m}_1$ for $b$. Angle brackets are the "
        + (
            "mean over the cell and over a period in time."
            if "time" in cell.effects
            else "mean over the cell."
        )
    )


_DIRECTIONS = (
    r"In a cell with several periodic directions, any unit vector $\boldsymbol{e}$ may stand for "
    r"$\boldsymbol{e}_x$. The formulas then give $\boldsymbol{e} \cdot \boldsymbol{U}^\mathrm{eff}$ and "
    r"$\boldsymbol{e} \cdot \boldsymbol{D}^\mathrm{eff} \cdot \boldsymbol{e}$, which fix the drift vector "
    "and the symmetric part of the dispersion tensor."
)


def _problems(cell: CellProblem) -> Iterator[Block]:
    yield "At order $k^0$, the average field obeys"
    yield _display(cell.problems[g])
    yield "At order $k$, the displacement field has the same operator and is driven by $g$:"
    yield _display(cell.problems[b])


def cell_problem(cell: CellProblem, dimension: int | None) -> Iterator[Block]:
    """The g and b problems, and the formulas for U and D."""
    yield from _model(cell, dimension)
    yield Heading("The average and displacement fields")
    yield from _problems(cell)
    yield Heading("Drift and dispersion")
    yield (
        "Averaging the equation for $P$ removes the divergences. Orders $k$ and $k^2$ of what is left give "
        "the drift and the dispersion coefficient,"
    )
    yield _display(*(Definition(rate, cell.general[rate]) for rate in (U, D)))
    yield (
        "The terms in $U_s$ are the swimming part and those in $D_T$ the diffusive part"
        + ("; the rest is the external part." if cell.parts[U]["external"] else ".")
    )
    if cell.rates != cell.general:
        yield "The averaged moment equations give the mean polar orders. Eliminating those leaves"
        yield [replace(e, label=f"{e.label} reduced") for e in _rates(cell)]
    yield _DIRECTIONS


def _rates(cell: CellProblem) -> list[Equation]:
    return _display(*(Definition(rate, cell.rates[rate]) for rate in (U, D)))


def weak_swimming(hierarchy: WeakSwimming, dimension: int | None) -> Iterator[Block]:
    """The hierarchy in Pe."""
    cell = hierarchy.cell
    yield from _model(cell, dimension)
    yield Heading("Expansion for weak swimming")
    yield (
        r"From here on lengths are in units of the period $L$ and times in units of $L^2/D_T$. With "
        r"$\mathit{Pe} = U_sL/D_T$ and $\gamma^2 = D_RL^2/D_T$, the problem to expand is"
    )
    scaled = [
        problem.map(field, lambda side: side.xreplace(SCALING))
        for field, problem in cell.problems.items()
    ]
    yield _display(
        *scaled,
        *(Definition(rate, cell.rates[rate].xreplace(SCALING)) for rate in (U, D)),
    )
    notes = [
        r"Every quantity is a series such as $g = g^{(0)} + \mathit{Pe}~g^{(1)} + \cdots$. Each order is "
        r"given for the distributions and again for their moments: the density, the polar order, the "
        r"nematic order "
        r"$\boldsymbol{Q}$ with weight $\boldsymbol{q}\boldsymbol{q} - \boldsymbol{I}/d$, and for $l \geq 3$ "
        r"the moment $\boldsymbol{M}_{0,l}$ of $g$ or $\boldsymbol{M}_{1,l}$ of $b$, whose weight is the "
        r"traceless part of $l$ factors $\boldsymbol{q}$. Dots contract the first index. The bracket "
        r"$[\cdots]^\circ$ takes the symmetric traceless part in the indices that stay free."
    ]
    if OMEGA in cell.fluxes.definitions:
        notes.append(
            r"$\boldsymbol{T}_l[f]$ is the moment of degree $l$ of $\nabla_R \cdot (\boldsymbol{\omega} f)$."
        )
    notes.append(
        r"Order $n$ has no moment above degree $n$, and moments that vanish are left out."
        if hierarchy.closes
        else "The torque couples all degrees, so the moments do not close. The first three are given."
    )
    yield " ".join(notes)
    yield _DIRECTIONS
    for n, (first, second) in enumerate(hierarchy.orders):
        yield Heading(rf"Order $\mathit{{Pe}}^{{{n}}}$")
        for name, order in (("average", first), ("displacement", second)):
            yield f"The {name} field obeys"
            yield _display(order.distribution)
            yield "In moments," if order.moments else "All its moments vanish."
            if order.moments:
                yield _display(*order.moments)
        yield "The coefficients of the drift and the dispersion are"
        yield _display(first.rate, second.rate)


def nearly_flat(hierarchy: NearlyFlat, dimension: int | None) -> Iterator[Block]:
    """The hierarchy in ε."""
    cell, count = hierarchy.cell, len(hierarchy.orders)
    yield from _model(cell, dimension)
    yield from _problems(cell)
    yield "The drift and the dispersion coefficient follow from"
    yield _rates(cell)
    yield Heading("Expansion about the flat channel")
    yield (
        r"The walls are $y = W[\pm 1 + \epsilon w_\pm(x)]$, and every quantity is a series such as "
        r"$g = g^{(0)} + \epsilon g^{(1)} + \cdots$. The unit normal is "
        r"$\pm(\boldsymbol{n}^{(0)} + \epsilon \boldsymbol{n}^{(1)} + \cdots)$, with"
    )
    yield _display(
        *(
            Definition(NORMAL[n], sympy.sympify(unit_normal()[n]))
            for n in range(max(2, count))
        )
    )
    yield (
        r"Its length drops out of the wall conditions. These are moved to $y = \pm W$ by Taylor series of "
        r"$\boldsymbol{j}_0$ and $\boldsymbol{j}_1$, the fluxes of $g$ and $b$. A cell average gains the "
        r"slivers between the flat and the true walls, and the divergence theorem moves that of "
        r"$\partial f/\partial x$ to the walls altogether. Below, $\langle f \rangle_0$ is the mean over the "
        r"flat channel, and $[f]^+_-$ is the mean over $x$ of $f$ at the top wall $y = W$ less $f$ at the "
        r"bottom wall $y = -W$. Averages are divided by the cell's area $2WL(1 + \epsilon A^{(1)})$, where"
    )
    yield _display(hierarchy.area)
    for n, (first, second) in enumerate(hierarchy.orders):
        yield Heading(rf"Order $\epsilon^{{{n}}}$")
        for name, order in (("average", first), ("displacement", second)):
            yield f"The {name} field and its flux obey"
            assert order.flux is not None
            yield _display(order.distribution, order.flux, wall=_FLAT)
        yield "The coefficients of the drift and the dispersion are"
        yield _display(first.rate, second.rate)
        if n == 0 and not cell.effects:
            yield "Nothing at this order depends on $x$, which simplifies the orders that follow."
        if n == 2 and not cell.effects:
            yield (
                r"The drift $U^{(2)}$ is zero for all walls. It is quadratic in their Fourier amplitudes, "
                r"and translation and the two reflections leave no such term that is odd in $x$."
            )
