"""The derived equations against those of Z. Peng, arXiv:2410.09007."""

from functools import cache

import pytest
import sympy

import asympt
from asympt.physics.calculus import (
    across,
    along,
    average,
    div,
    div_R,
    dx,
    dy,
    grad,
    grad_R,
    normal,
    terms_of,
    traceless,
    walls,
)
from asympt.physics.quantities import (
    D_R,
    D_T,
    E_X,
    GAMMA,
    IDENTITY,
    NORMAL,
    OMEGA,
    SHAPE,
    SLOPE,
    U_EXT,
    U_S,
    D,
    L,
    U,
    W,
    b,
    d,
    g,
    moment,
    q,
)

rho_0, rho_1, m_0, m_1 = (moment(f, n) for n in (0, 1) for f in (g, b))


@cache
def derived(kind, order=2, **options):
    return asympt.derive(kind, order=order, **options).equations


def laplacian(f):
    return div(grad(f))


def excess(equation, left, right):
    """What the derived equation has beyond left = right."""
    terms = terms_of(equation.lhs - equation.rhs - left + right)
    return sum(sympy.cancel(weight) * term for term, weight in terms.items())


WEAK_SWIMMING = {
    "rho_0[0]": (rho_0[0], 1),
    "m_0[1]": (-laplacian(m_0[1]) + (d - 1) * GAMMA**2 * m_0[1], 0),
    "m_0[1] wall": (NORMAL / d, normal(grad(m_0[1]))),
    "rho_0[2]": (div(m_0[1]), laplacian(rho_0[2])),
    "rho_0[2] wall": (normal(m_0[1]), normal(grad(rho_0[2]))),
    "U[0]": (U[0], 0),
    "U[1]": (U[1], 0),
    "U[2]": (U[2], -average(dx(rho_0[2]))),
    "b[0]": (-laplacian(b[0]) - GAMMA**2 * div_R(grad_R(b[0])), 2 * dx(g[0])),
    "b[0] wall": (-normal(grad(b[0])), normal(E_X * g[0])),
    "rho_1[0]": (-laplacian(rho_1[0]), 0),
    "rho_1[0] wall": (-normal(grad(rho_1[0])), normal(E_X)),
    "b[1]": (
        div(q * b[0] - grad(b[1])) - GAMMA**2 * div_R(grad_R(b[1])),
        2 * dx(g[1]) - along(q) * g[0],
    ),
    "b[1] wall": (normal(q * b[0] - grad(b[1])), normal(E_X * g[1])),
    "m_1[1]": (
        div(IDENTITY / d * rho_1[0] - grad(m_1[1])) + (d - 1) * GAMMA**2 * m_1[1],
        2 * dx(m_0[1]) - E_X / d,
    ),
    "m_1[1] wall": (
        normal(IDENTITY / d * rho_1[0] - grad(m_1[1])),
        normal(E_X * m_0[1]),
    ),
    "rho_1[2]": (div(m_1[1] - grad(rho_1[2])), 2 * dx(rho_0[2]) + U[2] - along(m_0[1])),
    "rho_1[2] wall": (normal(m_1[1] - grad(rho_1[2])), normal(E_X * rho_0[2])),
    "D[0]": (D[0], 1 + average(dx(rho_1[0]))),
    "D[2]": (
        D[2],
        (1 - d * average(dx(along(m_0[1])))) / (GAMMA**2 * d * (d - 1))
        + average(dx(rho_1[2])),
    ),
}


@pytest.mark.parametrize("label", WEAK_SWIMMING)
def test_weak_swimming_is_the_papers(label):
    assert excess(derived("weak-swimming")[label], *WEAK_SWIMMING[label]) == 0


def test_only_moments_of_the_orders_parity_remain():
    labels = {
        label
        for label in derived("weak-swimming", 4)
        if "_0[" in label and " " not in label
    }
    assert labels == {
        "rho_0[0]",
        "m_0[1]",
        "rho_0[2]",
        "Q_0[2]",
        "m_0[3]",
        "M3_0[3]",
        "rho_0[4]",
        "Q_0[4]",
        "M4_0[4]",
    }


def test_an_orienting_field_keeps_moments_that_vanish_without_it():
    assert {"m_0[0]", "rho_0[1]", "Q_1[0]"} <= derived(
        "weak-swimming", effects="orienting"
    ).keys()


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize(("name", "degree"), [("Q_0[2]", 2), ("M4_0[4]", 4)])
def test_higher_moments_against_direct_integration(dimension, name, degree):
    """With s = q_x + i q_y, conj(s) sˡ holds sˡ⁻¹ times twice the lower coupling."""
    mu, n = sympy.Symbol("mu"), degree

    def norm(power):
        return (
            sympy.integrate((1 - mu**2) ** power, (mu, -1, 1))
            if dimension == 3
            else sympy.S.One
        )

    terms = terms_of(derived("weak-swimming", 4, dimension=dimension)[name].lhs)
    lower, name = moment(g, n - 1)[n - 1], moment(g, n)[n]
    assert terms[div(traceless(IDENTITY * lower))] == norm(n) / norm(n - 1) / 2
    assert terms[name] == GAMMA**2 * (n * (n + 1) if dimension == 3 else n**2)


def test_cell_problem_with_fields_is_the_papers():
    equations = derived("cell-problem", effects=("velocity", "orienting"))
    flux, speed = U_S * q * b + U_EXT * b - D_T * grad(b), U_S * along(q) + along(U_EXT)
    turning = div_R(OMEGA * b - D_R * grad_R(b))
    assert (
        excess(equations["b"], div(flux) + turning, 2 * D_T * dx(g) + (U - speed) * g)
        == 0
    )
    assert excess(equations["b wall"], normal(flux), D_T * normal(E_X * g)) == 0
    drift = (
        U_S * average(along(m_0))
        + average(along(U_EXT) * rho_0)
        - D_T * average(dx(rho_0))
    )
    assert excess(equations["U"], U, drift) == 0


def test_the_papers_first_order_wall_condition_lacks_a_term():
    left = U_S * across(q) * g[1] - D_T * (dy(g[1], 1) + SHAPE * W * dy(g[0], 2))
    right = SLOPE * W * U_S * along(q) * g[0]
    assert excess(derived("nearly-flat")["g[1] wall"], left, right) == U_S * across(
        q
    ) * SHAPE * W * dy(g[0], 1)


def test_the_papers_second_order_dispersion_lacks_the_cell_area():
    def integral(f):
        return L * walls(SLOPE * f)

    equations = derived("nearly-flat")
    printed = U_S * D_T / D_R * W / (d - 1) * integral(
        along(m_0[1])
    ) - D_T * W * integral(rho_1[1])
    assert excess(equations["D[2]"], equations["D[2]"].lhs, printed / (2 * W * L)) == 0
    assert excess(equations["U[2]"], U[2], D_T / (2 * L) * integral(rho_0[1])) == 0


def channel(**fields):
    return asympt.Case(
        asympt.Channel(top=0.3), asympt.Particle(Pe=1, gamma=1), asympt.Fields(**fields)
    )


def test_a_case_sets_the_effects_the_dimension_and_the_walls():
    particle = asympt.Particle(Pe=1, gamma=1, dimension=3, tumble_rate=1)
    derivation = asympt.derive(
        "cell-problem",
        case=asympt.Case(asympt.Open(), particle, asympt.Fields(rotation=1)),
    )
    assert (derivation.effects, derivation.dimension) == ({"rotation", "tumbling"}, 3)
    assert "g wall" not in derivation.equations


@pytest.mark.parametrize(
    ("kind", "options", "cause"),
    [
        ("weak", {}, "weak-swimming"),
        ("weak-swimming", {"order": 100000}, "from 0 to 16"),
        ("nearly-flat", {"order": -1}, "order"),
        ("nearly-flat", {"order": 1.5}, "order"),
        ("cell-problem", {"effects": ["gravity"]}, "gravity"),
        ("cell-problem", {"dimension": 4}, "dimension"),
        ("cell-problem", {"case": "ratchet"}, "Case.load"),
        ("cell-problem", {"case": channel(), "effects": ["flow"]}, "not both"),
        ("nearly-flat", {"case": channel(mean_flow=1)}, "flow"),
        (
            "nearly-flat",
            {"case": asympt.Case(asympt.Open(), asympt.Particle(Pe=1, gamma=1))},
            "channel",
        ),
    ],
)
def test_bad_requests_are_refused_by_name(kind, options, cause):
    with pytest.raises(asympt.InputError, match=cause):
        asympt.derive(kind, **options)
