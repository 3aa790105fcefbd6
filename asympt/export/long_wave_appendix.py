"""The long-wave derivation as a document."""

from collections.abc import Iterator

from ..physics.calculus import dt, dx
from ..physics.quantities import U_EXT, Kind, Notation, Quantity
from ..symbolic.long_wave import LongWave
from ..symbolic.reduced_equation import MEAN, PER_LENGTH, ReducedEquation
from .appendix import FIELD_NAMES, display, model, problems
from .document import Block, Equation, Heading

_WALL = r"\partial\Sigma"
# SymPy tells symbols apart by name, and "A" and "F" are taken.
_SECTION = Quantity(Notation("section", "A", Kind.WALL_SHAPE))
_FLUX = Quantity(Notation("J", "J", Kind.DENSITY))
_GAIN = Quantity(Notation("G", "G", Kind.DENSITY))
_FLUX_PER_LENGTH = Quantity(Notation("flux", "F", Kind.DENSITY))

_STRETCHING = (
    r"The limit $\delta \to 0$ is taken with all else fixed. Let $\boldsymbol{\xi}$ be "
    r"the position across, over $\delta$, and $\nabla_\perp$ the gradient in it, so "
    r"that $\nabla = \boldsymbol{e}_x \partial/\partial x + \nabla_\perp/\delta$. The "
    r"section $\Sigma(x)$ is then independent of $\delta$. Its edge $\partial\Sigma$ "
    r"has the normal $\boldsymbol{n}_\perp$, and moves outward with the slope"
)
_SERIES = (
    r"Every quantity is a series such as $g = g^{(0)} + \delta g^{(1)} + \cdots$, and "
    r"$\boldsymbol{j}_0$ and $\boldsymbol{j}_1$ are the fluxes of $g$ and $b$."
)
_TAYLOR = (
    r"For {names} that is the Taylor series about the axis, whose order $k$ is "
    r"$(\boldsymbol{{\xi}} \cdot \nabla)^k/k!$ of the coefficient there."
)
_PLAN = (
    r"At order $n$, a problem across fixes a field up to a function of $x$ and "
    r"$\boldsymbol{q}$. The problem two orders on has a solution only if its source "
    "matches the flux through its walls. That solvability condition is an equation "
    "along the axis, and fixes the function."
)
_REDUCED = (
    r"The same steps apply to $P$ itself. Let $f(x, \boldsymbol{q}, t)$ be its mean "
    "across. The problems across give the rest of $P$ as polynomials in "
    r"$\boldsymbol{\xi}$, and the solvability conditions add up to"
)
_LEADING = (
    r"At leading order, the density per length $p = Af$ is that of a swimmer on the "
    r"axis in the entropic potential $\phi = -\ln A$, in units of $k_BT$. This is the "
    "Fick-Jacobs equation for swimmers:"
)
_NOT_WRITTEN = (
    r"From order {first} on they are too long to write out. They are the means across "
    r"of $\boldsymbol{{e}}_x \cdot \boldsymbol{{j}}_T$ and of the turning terms, as in "
    "the solvability conditions above."
)


def _walls(is_tube: bool, is_mirrored: bool) -> str:
    if is_tube:
        walls, flare = r"The wall is $r = \delta h(x)$.", r"h^\prime"
    elif is_mirrored:
        walls, flare = r"The walls are $y = \pm\delta h(x)$.", r"h^\prime"
    else:
        walls = r"The walls are $y = \delta[c(x) \pm h(x)]$."
        flare = r"h^\prime \pm c^\prime"
    return rf"{walls} {_STRETCHING} $\sigma = {flare}$."


def _on_series(hierarchy: LongWave) -> str:
    names = ", ".join(f"${name.typeset()}$" for name in hierarchy.coefficients)
    taylor = [_TAYLOR.format(names=names)] if names else []
    return " ".join([_SERIES, *taylor, _PLAN])


def long_wave(
    hierarchy: LongWave, dimension: int | None, is_tube: bool, is_mirrored: bool
) -> Iterator[Block]:
    """The hierarchy in δ, and then the reduced equation."""
    cell = hierarchy.cell
    yield from model(cell, dimension)
    yield from problems(cell)
    yield Heading("Expansion for long waves")
    yield _walls(is_tube, is_mirrored)
    yield _on_series(hierarchy)
    for n, order in enumerate(hierarchy.orders):
        yield Heading(rf"Order $\delta^{{{n}}}$")
        for name, field in zip(FIELD_NAMES, order, strict=True):
            *across, mean = display(field.across, wall=_WALL)
            yield f"The problem across for the {name} field is"
            yield across
            uniform = "So it is uniform across. " if n == 0 else ""
            yield (
                f"{uniform}Its flux, the solvability condition along the axis and the "
                "normalisation are"
            )
            along = Equation(f"{field.across.unknown} along", *field.along)
            yield [*display(field.flux), along, mean]
        yield "The coefficients of the drift and the dispersion are"
        yield display(*(field.rate for field in order))
    last = len(hierarchy.orders) - 1
    reduced = ReducedEquation(cell.fluxes, last, is_tube, is_mirrored)
    yield from _reduced(reduced, last, hierarchy)


def _reduced(
    reduced: ReducedEquation, last: int, hierarchy: LongWave
) -> Iterator[Block]:
    mean, p = Quantity(MEAN), Quantity(PER_LENGTH)
    yield Heading("The reduced one-dimensional equation")
    yield _REDUCED
    change = dt(_SECTION * mean) + dx(_SECTION * _FLUX)
    yield [
        Equation("f", change, _SECTION * _GAIN),
        Equation("A", _SECTION, reduced.area),
    ]
    on_axis = ""
    if hierarchy.coefficients:
        on_axis = " Coefficients and their derivatives are taken on the axis."
    if U_EXT in hierarchy.coefficients:
        on_axis += rf" $U_x$ is a component of ${U_EXT.typeset()}$."
    yield (
        "Here $J$ is the mean flux along the axis, and $G$ the mean gain from turning."
        rf"{on_axis} Their orders in $\delta$ are"
    )
    for n, (flux, gain) in enumerate(zip(reduced.flux, reduced.gain, strict=True)):
        pairs = (_FLUX[n], flux), (_GAIN[n], gain)
        yield [Equation(str(name), name, value) for name, value in pairs]
    if len(reduced.flux) <= last:
        yield _NOT_WRITTEN.format(first=len(reduced.flux))
    yield _LEADING
    yield [
        Equation(
            "p", dt(p) + dx(_FLUX_PER_LENGTH), reduced.gain[0].xreplace({mean: p})
        ),
        Equation("F", _FLUX_PER_LENGTH, reduced.leading_flux),
    ]
