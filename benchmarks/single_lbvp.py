"""Baseline: the ratchet's g problem as one Dedalus LBVP in (θ, x, s = y / h)."""

import logging
from typing import Any

import numpy as np


def drift(angles: int, along: int, across: int, Pe: float = 10.0) -> float:
    """U at gamma = 1. Multiplying the equation by h² keeps its matrices banded."""
    import dedalus.public as d3

    logging.getLogger().setLevel(logging.WARNING)
    coords = d3.CartesianCoordinates("theta", "x", "s")
    dist = d3.Distributor(coords, dtype=np.float64)
    circle = d3.RealFourier(coords["theta"], angles, (0, 2 * np.pi), dealias=1.5)
    period = d3.RealFourier(coords["x"], along, (0, 1), dealias=1.5)
    gap = d3.ChebyshevT(coords["s"], across, (-1, 1), dealias=1.5)
    theta_grid, x_grid, s_grid = dist.local_grids(circle, period, gap)

    def known(basis: object, values: np.ndarray) -> object:
        field = dist.Field(bases=basis)
        field["g"] = values
        return field

    g, shift = dist.Field(bases=(circle, period, gap)), dist.Field()
    taus = [dist.Field(bases=(circle, period)) for _ in range(2)]
    phase = 2 * np.pi * x_grid
    h = 0.3 + 0.12 * (np.sin(phase) + np.sin(2 * phase) / 4)
    slope = 0.12 * np.pi * (2 * np.cos(phase) + np.cos(2 * phase))
    bend = -0.12 * np.pi**2 * (4 * np.sin(phase) + 4 * np.sin(2 * phase))
    of_x = {
        "h": h,
        "hh": h * h,
        "hp": slope,
        "hhp": h * slope,
        "hphp": slope**2,
        "c": 2 * slope**2 - h * bend,
    }
    names: dict[str, Any] = {
        name: known(period, values) for name, values in of_x.items()
    } | {
        "C": known(circle, np.cos(theta_grid)),
        "S": known(circle, np.sin(theta_grid)),
        "z": known(gap, s_grid),
        "g": g,
        "Pe": Pe,
        "dq": lambda f: d3.Differentiate(f, coords["theta"]),
        "dx": lambda f: d3.Differentiate(f, coords["x"]),
        "ds": lambda f: d3.Differentiate(f, coords["s"]),
        "taus": shift
        + sum(
            d3.Lift(tau, gap.derivative_basis(2), -1 - i) for i, tau in enumerate(taus)
        ),
    }

    problem = d3.LBVP([g, *taus, shift], namespace=names)
    problem.add_equation(
        "Pe*(C*(hh*dx(g) - hhp*(z*ds(g))) + S*(h*ds(g)))"
        " - hh*(dx(dx(g)) + dq(dq(g))) - ds(ds(g))"
        " + 2*hhp*(z*dx(ds(g))) - hphp*(z*(z*ds(ds(g)))) - c*(z*ds(g)) + taus = 0"
    )
    for side in (1, -1):
        problem.add_equation(
            f"Pe*({side}*S*(h*g(s={side})) - C*(hhp*g(s={side}))) + hhp*dx(g)(s={side})"
            f" - {side}*(hphp*ds(g)(s={side}) + ds(g)(s={side})) = 0"
        )
    problem.add_equation("integ(h*g) = 1")
    problem.build_solver(ncc_cutoff=1e-10).solve()
    flux = names["hp"] * names["z"] * names["ds"](g) - names["h"] * names["dx"](g)
    return float(d3.Integrate(flux).evaluate()["g"].item())
