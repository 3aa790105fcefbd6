"""What the plots of fields and series show."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

import asympt
from asympt import Case, Channel, Disc, Fields, Lattice, Open, Particle
from asympt.solving import finer_fields

FAST = Particle(speed=20, diffusivity=0.2, rotational_diffusivity=0.3, diameter=1)
FREE = Case(Open(), Particle(Pe=2, gamma=1))


def drawn(result, *field, **options):
    return result.plot(*field, ax=Figure().subplots(), **options)


def words(ax):
    return " ".join(text.get_text() for text in ax.texts)


def caption(ax):
    return "".join(child.get_xlabel() for child in ax.child_axes)


def streamlines(ax):
    found = (one for one in ax.collections if isinstance(one, LineCollection))
    return [line for one in found for line in one.get_segments()]


def test_a_rippled_profile_is_refined_or_marked(monkeypatch):
    """U and D do not depend on this layer at all, so they converge long before it."""
    case = Case(Channel(3, period=5), FAST)
    result = asympt.solve(case, tol=1e-3)
    rough = drawn(result, refine=False)
    assert "not converged" in words(rough) and rough.lines[0].get_ydata().min() < 0

    ax = drawn(result, units=("µm", "s"))
    y, density = ax.lines[0].get_data()
    assert not words(ax) and ax.get_xlabel() == "$y$ (µm)"
    assert (y[0], y[-1]) == pytest.approx((-2.5, 2.5)) and ax.get_xlim()[1] > 3
    exact = asympt.solve(case, tol=1e-11).density(0, y)
    assert np.abs(np.log(density / exact)).max() < 0.005 * np.ptp(np.log(exact))
    assert "diameter 1" in ax.get_legend().get_texts()[0].get_text()

    monkeypatch.setattr(finer_fields, "_MOST_FOR_PICTURES", 2000)
    assert "not converged" in words(drawn(asympt.solve(case, tol=1e-3)))


@pytest.mark.slow
@pytest.mark.parametrize(("name", "tol"), [("coli-in-flow", 1e-2), ("janus", 1e-3)])
def test_the_streaks_of_a_coarse_mesh_are_refined_away(name, tol):
    result = asympt.solve(Case.load(name), tol=tol)
    rough, fine = drawn(result, refine=False), drawn(result)
    assert "not converged" in words(rough) and not words(fine)

    def roughness(ax):
        image = ax.collections[0]
        colours = np.asarray(image.norm(image.get_array())).clip(0, 1)
        return np.percentile(np.abs(np.diff(colours, 4, axis=0)), 75)

    assert roughness(fine) < roughness(rough) / 2


@pytest.mark.slow
def test_a_picture_regains_the_local_refinements_of_its_solution():
    """The beads leave each post in a thin stream, for which the mesh is refined."""
    posts = Lattice([Disc((0.5, 0.5), 0.25)])
    beads = Case(posts, Particle(diameter=0.3), Fields(mean_flow=[2000, 400]))
    result = asympt.solve(beads, tol=1e-3)
    assert "not converged" in words(drawn(result, refine=False))
    assert not words(drawn(result))


def test_a_map_has_the_units_of_the_case_and_the_true_solids():
    case = Case(Lattice([Disc((10, 10), 4)], period=20), Particle(diameter=2))
    ax = drawn(asympt.solve(case, tol=1e-2), units=("mm", "h"))
    assert ax.get_xlim() == ax.get_ylim() == (0, 20) and not words(ax)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("$x$ (mm)", "$y$ (mm)")
    _, margin, solid = ax.collections
    for region, radius in ((margin, 5), (solid, 4)):
        rim = region.get_paths()[0].vertices
        assert np.hypot(*(rim - 10).T) == pytest.approx(radius)
    assert (margin.get_facecolor() != solid.get_facecolor()).any()


def test_a_faint_pattern_is_shown_only_if_it_is_real():
    faint = Case(Open(), fields=Fields(potential="1e-5*cos(2*pi*x)"))
    ax = drawn(asympt.solve(faint))
    assert not words(ax) and np.ptp(ax.get_ylim()) < 1e-4
    # A tracer's density is 1, but a discrete flow is not quite free of divergence.
    carried = Case(Channel("0.3 + 0.1*sin(2*pi*x)"), fields=Fields(mean_flow=5))
    for uniform in (carried, carried.set(mean_flow=0)):
        ax = drawn(asympt.solve(uniform, tol=1e-2))
        scale = ax.collections[0].norm
        assert not words(ax) and scale.vmax - scale.vmin == pytest.approx(0.1)


@pytest.mark.parametrize(
    "field", ["flux", pytest.param("flow", marks=pytest.mark.slow)]
)
def test_streamlines_keep_their_stream_function(field):
    """It is cos πx + cos πy, whose range is 4."""
    case = Case(Open(period=[2, 2]), fields=Fields(flow=["-sin(pi*y)", "sin(pi*x)"]))
    result = asympt.solve(case, tol=1e-2)
    lines = streamlines(drawn(result, field))
    changes = [np.ptp(np.cos(np.pi * line).sum(axis=1)) for line in lines]
    assert sum(map(len, lines)) > 300 and max(changes) < 0.04


def test_a_flux_that_is_all_error_gets_no_streamlines():
    fields = Fields(potential="cos(2*pi*x)*sin(2*pi*y)")
    result = asympt.solve(Case(Open(period=[1, 1]), fields=fields), tol=1e-2)
    assert not streamlines(drawn(result, "flux", refine=False))


def test_between_plates_a_plot_has_the_mean_and_a_cross_section():
    posts = Lattice([Disc((1, 1), 0.6)], period=2, depth=0.5)
    result = asympt.solve(Case(posts, fields=Fields(potential="4*z")), tol=1e-3)
    plan, side = result.plot(refine=False).figure.axes
    pyplot.close(plan.figure)
    assert (caption(plan), caption(side)) == ("mean over the depth", "at $x$ = 1")
    assert np.asarray(plan.collections[0].get_array()) == pytest.approx(1, rel=1e-3)
    assert (side.get_xlabel(), side.get_ylabel()) == ("$y$", "$z$")
    boltzmann = np.exp([-1, 1]) / np.sinh(1)
    scale = side.collections[0].norm
    assert (scale.vmin, scale.vmax) == pytest.approx(boltzmann, rel=1e-2)
    assert result.to_xarray(x=0, y=0)["density"][[-1, 0]].values == pytest.approx(
        boltzmann, rel=1e-2
    )
    cut = drawn(result, z=0.1, units=("µm", "s"), refine=False)
    title = cut.set_title("a title")
    cut.figure.draw_without_rendering()
    label = cut.child_axes[-1].xaxis.label
    assert label.get_text() == "at $z$ = 0.1 µm"
    assert cut.bbox.y1 < label.get_window_extent().y0
    assert not title.get_window_extent().overlaps(label.get_window_extent())
    with pytest.raises(asympt.InputError, match="z must be between -0.25 and 0.25"):
        drawn(result, z=0.3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"field": "speed"}, "choose one of"),
        ({"field": "flow"}, "no flow to plot"),
        ({"x": 0.5}, "needs a cell with a depth"),
        ({"x": 0, "z": 0}, "not at both"),
        ({"t": [0, 1]}, "t must be a finite number"),
        ({"units": "µm"}, "units must name"),
    ],
)
def test_a_bad_plot_is_refused(ratchet_solution, options, message):
    with pytest.raises(asympt.InputError, match=message):
        ratchet_solution.plot(**options)


@pytest.mark.usefixtures("one_worker")
def test_a_series_shows_full_solves_beside_it():
    """D = 1 + 2/γ²."""
    series, gammas = asympt.expand(FREE, "gamma", order=4, about=1), [0.5, 1.5, 3]
    solutions = [asympt.solve(FREE.set(gamma=gamma)) for gamma in gammas]
    for solves in (asympt.sweep(FREE, {"gamma": gammas}), solutions):
        ax = drawn(series, solves=solves, quantity="dispersion")
        x, y = ax.containers[0].lines[0].get_data()
        assert list(x) == gammas and y == pytest.approx(1 + 2 / np.square(gammas))
        assert ax.lines[0].get_xdata()[-1] == 3
        assert ax.lines[0].get_ydata()[-1] > 100 > 20 > ax.get_ylim()[1]

    doubtful = [replace(solutions[0], converged=False)]
    (legend,) = series.plot(figure=Figure(), solves=doubtful).legends
    assert legend.get_texts()[-1].get_text() == "full solve, not converged"
    for solves in (gammas, asympt.sweep(FREE, {"Pe": [1, 2]})):
        with pytest.raises(asympt.InputError, match="must be a sweep of gamma"):
            series.plot(solves=solves)
    with pytest.raises(asympt.InputError, match="one panel needs quantity"):
        drawn(series)
    with pytest.raises(asympt.InputError, match="ax must be one Matplotlib Axes"):
        series.plot(quantity="drift", ax=Figure().subplots(1, 2))

    grid = asympt.sweep(FREE, {"gamma": [1.5], "Pe": [2, 3]})
    drawn(series, solves=grid.sel(Pe=2), quantity="drift")
    for other in (grid.sel(Pe=3), [asympt.solve(FREE.set(Pe=3))]):
        with pytest.warns(UserWarning, match="in more than gamma"):
            drawn(series, solves=other, quantity="drift")
