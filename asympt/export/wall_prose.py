"""The sentences of a document that change with what its walls do."""

from ..physics.vector_form import VectorFluxes

WALL = r"\partial\Omega_w"
_NO_FLUX = (
    rf"No flux crosses the walls ${WALL}$, whose outward normal is $\boldsymbol{{n}}$."
)
_CONDITIONS = (
    rf"The conditions on the walls ${WALL}$, whose normal $\boldsymbol{{n}}$ points "
    "out of the fluid, are"
)
_SURVIVORS = (
    r"The decay rate $\Lambda$ is the least eigenvalue of the problem for $g$, and "
    r"$U^\mathrm{eff}$ and $D^\mathrm{eff}$ belong to the particles that survive."
)
_STUCK_PARTS = r"The stuck density has the same form, with $g_w + ikb_w + \cdots$."
_WALL_MEAN = (
    r"The bracket $\langle f \rangle_w$ is the integral of $f$ over the walls of one "
    "cell, divided by the volume of its fluid"
)
_LEFT_EIGENFUNCTION = (
    r"The walls remove probability, so a plain mean no longer cancels the operator. "
    r"The left eigenfunction $\varphi$ does. It is periodic and positive in the fluid, "
    "and measures the chance that a particle survives long from a given start."
)
_STUCK_WEIGHT = r"For a particle that starts stuck, it is $\varphi_w$."
SWITCH_ADJOINT = (
    r"Here $\mathcal{W}^\dagger[\varphi]_i = \sum_j w_{ij} (\varphi_j - \varphi_i)$."
)
WEIGHTED_MEANS = (
    r"Multiply [[b balance|the balance of order $k$]] and that of order $k^2$ by "
    r"$\varphi$, integrate over orientations and average over the cell. With "
    r"[[phi mean|its normalisation]], and with no share of $g$ in $b$, that leaves"
)
SERIES_OF_SURVIVORS = (
    r"Every quantity is a series such as $g = g^{(0)} + \mathit{Pe}~g^{(1)} + \cdots$, "
    r"and so are $\Lambda$ and $\varphi$. Each term with $\mathit{Pe}$ raises the "
    "order by one, so every order has the operator of a particle that does not swim, "
    r"less $\Lambda^{(0)}$. That number is the least eigenvalue of order zero. Above "
    r"it, $\Lambda^{(n)}$ follows from the lower orders, since the derivative of "
    r"$\Lambda$ by $\mathit{Pe}$ is the swimming term of [[phi|the adjoint equation]], "
    r"averaged with $g$. No equations for moments are given, because $\varphi$ brings "
    "all of them into each mean."
)
MIRRORED_MOMENTS = (
    r"On a moment, $\mathcal{R}$ mirrors each free index, so that "
    r"$\mathcal{R}[\boldsymbol{m}] = \boldsymbol{m} - 2 (\boldsymbol{m} \cdot "
    r"\boldsymbol{n}) \boldsymbol{n}$."
)
VANISHING_STUCK = "A stuck density is left out where the density of its order vanishes."


def introduction(fluxes: VectorFluxes, has_walls: bool) -> str:
    """What the walls are. If they act, it leads up to their conditions."""
    if not has_walls:
        return "The cell has no walls."
    return _CONDITIONS if fluxes.walls_act else _NO_FLUX


def at_long_times(fluxes: VectorFluxes) -> list[str]:
    """What the walls add to the form of P."""
    return [_STUCK_PARTS] * fluxes.sticks + [_SURVIVORS] * fluxes.absorbs


def means(fluxes: VectorFluxes, is_unsteady: bool) -> list[str]:
    """What the angle brackets stand for."""
    in_time = " and over a period in time" if is_unsteady else ""
    summed = ", summed over the states" if fluxes.switches else ""
    sentences = [f"Angle brackets are the mean over the cell{in_time}{summed}."]
    if fluxes.sticks or fluxes.absorbs:
        shared = ["averaged in time"] * is_unsteady
        shared += ["summed over the states"] * fluxes.switches
        likewise = f", and likewise {' and '.join(shared)}" if shared else ""
        sentences.append(f"{_WALL_MEAN}{likewise}.")
    return sentences


def left_eigenfunction(fluxes: VectorFluxes) -> str:
    """What φ is. It leads up to its problem."""
    stuck = [_STUCK_WEIGHT] * fluxes.sticks
    return " ".join([_LEFT_EIGENFUNCTION, *stuck, "Integration by parts gives"])


def plain_means(fluxes: VectorFluxes, has_walls: bool) -> str:
    """Why U and D are mean fluxes, where no particle is lost."""
    turning = (
        "Turning and switching conserve" if fluxes.switches else "Turning conserves"
    )
    closed = ", and none crosses the walls" if has_walls else ""
    if fluxes.mirrors:
        closed = ", and the walls return all that meets them"
    amounts = r"$\langle\rho_0\rangle = 1$ and $\langle\rho_1\rangle = 0$"
    if fluxes.sticks:
        closed = ", and what the fluid loses the walls gain"
        amounts = (
            r"$\langle\rho_0\rangle + \langle g_w\rangle_w = 1$ and "
            r"$\langle\rho_1\rangle + \langle b_w\rangle_w = 0$"
        )
    return (
        f"Integrate over orientations and average over the cell. {turning} "
        f"probability, the fluxes are periodic{closed}, so only the terms without a "
        f"divergence are left. With {amounts}, [[b balance|the balance of order $k$]] "
        "and that of order $k^2$ give"
    )
