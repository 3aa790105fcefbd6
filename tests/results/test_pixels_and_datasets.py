"""The density in pixels, and the fields as a Dataset."""

import numpy as np
import pytest
import shapely
import xarray
from scipy import integrate, special

import asympt
from asympt import Case, Channel, Disc, Fields, Lattice, Open, Particle, Tube
from spectral.spaces.pixels import in_pixels

slow = pytest.mark.slow


def boxes(x, y):
    return shapely.box(x[:-1], y[:-1, None], x[1:], y[1:, None])


def test_uniform_triangles_are_shared_by_area():
    rng = np.random.default_rng(1)
    corners = rng.uniform(-1, 5, (12, 3, 2))
    corners[:4] = corners[:4].round()  # so that some sides lie along edges
    x, y = np.array([0, 1, 1.5, 3, 4]), np.arange(4.0)
    triangles = shapely.polygons(corners)
    loads = shapely.area(triangles)[:, None, None].repeat(3, axis=1)
    expected = sum(
        shapely.area(shapely.intersection(t, boxes(x, y))) for t in triangles
    )
    found = in_pixels(np.dstack([corners, loads]), x, y)
    assert found == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("engine", ["spectral", pytest.param("elements", marks=slow)])
def test_a_sediment_thinner_than_a_pixel_has_boltzmanns_weight(engine):
    """The density falls by e within 1/8, and the pixels are up to 2 wide."""
    fields = Fields(potential="-y**2")
    case = Case(Channel(4, period=3), Particle(diffusivity=2), fields)
    y = np.array([-5, -3.9, -2, 0, 2, 3.5, 5.5])
    image = asympt.solve(case, engine=engine).pixel_density([-1, 0.5, 7], y)
    below = special.erfi(y.clip(-4, 4))
    expected = 8 * np.diff(below) / np.ptp(below) / np.diff(y)
    assert image.dims == ("y", "x") and list(image.x) == [-0.25, 3.75]
    assert image.values == pytest.approx(np.outer(expected, [1, 1]), rel=1e-3, abs=1e-3)


@slow
@pytest.mark.parametrize("pixel", [4, 1])
def test_an_image_of_bacteria_holds_all_of_them(pixel):
    """A third of them are within 0.1 µm of a wall. The mean width is 60 µm."""
    result = asympt.solve(Case.load("e-coli"), tol=1e-2)
    x, y = np.arange(0, 101, pixel) + 0.3, np.arange(-48, 49, pixel)
    image = result.pixel_density(x, y)
    assert image.sum() * pixel**2 == pytest.approx(6000, rel=1e-5)
    assert image.sel(x=50, y=0, method="nearest") == pytest.approx(
        result.density(50, 0), rel=0.02
    )


def test_a_layer_far_thinner_than_a_pixel_is_counted():
    """The layer on the posts is 1/1000 of a period thick."""
    case = Case(Lattice([Disc((0.5, 0.5), 0.3)]), Particle(Pe=1000, gamma=20))
    edges = np.linspace(0.03, 1.03, 9)
    result = asympt.solve(case, tol=0.1)
    assert result.pixel_density(edges, edges).mean() == pytest.approx(
        result.porosity, rel=1e-5
    )


@slow
def test_posts_in_an_oblique_lattice_leave_their_shadows():
    vectors = np.array([[2, 0], [0.7, 1.5]])
    result = asympt.solve(Case(Lattice([Disc((0, 0), 0.5)], period=vectors.tolist())))
    x, y = np.linspace(-1, 2, 7), np.linspace(1, 3, 5)
    centres = (np.indices((7, 7)).reshape(2, -1).T - 3) @ vectors
    posts = shapely.union_all(
        shapely.buffer(shapely.points(centres), 0.5, quad_segs=256)
    )
    expected = shapely.area(shapely.difference(boxes(x, y), posts)) / 0.25
    assert result.pixel_density(x, y).values == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("engine", ["spectral", pytest.param("elements", marks=slow)])
def test_a_tube_is_seen_from_the_side(engine):
    """With ρ ∝ exp(r²), a line of sight holds exp(y²) √π erfi(√(R² − y²))."""
    case = Case(Tube(1.5), Particle(dimension=3), Fields(potential="-y**2 - z**2"))
    y = np.linspace(-2, 2, 7)
    image = asympt.solve(case, engine=engine).pixel_density([0, 1], y)

    def along_z(y):
        return np.exp(y**2) * np.pi**0.5 * special.erfi(max(0, 2.25 - y**2) ** 0.5)

    sums = np.array(
        [integrate.quad(along_z, *ends)[0] for ends in zip(y, y[1:], strict=False)]
    )
    expected = sums / (np.expm1(2.25) / 2.25) / np.diff(y) / 3
    assert image.values[:, 0] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("period", "potential"),
    [
        (2, "cos(3*pi*x - t)"),
        ([2, 3], "cos(2*pi*y/3 - t)"),
        pytest.param([[2, 0], [1, 3]], "cos(pi*(x - y/3) - t)", marks=slow),
        ([[2, 0], [1, 3]], "0*t"),
        pytest.param([2, 3, 1], "cos(pi*x - t) + cos(2*pi*z)/2", marks=slow),
    ],
)
def test_a_pixel_of_an_open_cell_is_the_mean_of_its_points(period, potential):
    fields = Fields(potential=potential, time_period="2*pi")
    result = asympt.solve(
        Case(Open(period=period), Particle(dimension=3), fields), tol=1e-2
    )
    nodes, weights = np.polynomial.legendre.leggauss(8)
    points = np.ix_(-0.4 + 0.1 * nodes, 4 + 0.2 * nodes, np.arange(8) / 8)
    expected = weights @ result.density(*points, t=1).mean(axis=2) @ weights / 4
    image = result.pixel_density([-0.5, -0.3], [3.8, 4.2], t=1)
    assert image.item() == pytest.approx(expected, rel=1e-3)


def test_bad_grids_are_refused(ratchet_solution):
    for edges in (1, [1], [1, 0], [[0, 1]], [0, np.inf], "x"):
        with pytest.raises(asympt.InputError, match="x must be"):
            ratchet_solution.pixel_density(edges, [0, 1])
    with pytest.raises(asympt.InputError, match="too fine"):
        ratchet_solution.pixel_density([0, 1e-9, 1], [0, 1])
    with pytest.raises(asympt.InputError, match="over 1,000 cells"):
        ratchet_solution.pixel_density([0, 1e6], [0, 1])
    with pytest.raises(asympt.InputError, match="units must name"):
        ratchet_solution.to_xarray(units="µm")


def test_a_dataset_survives_a_file(tmp_path):
    fields = Fields(mean_flow=3, velocity=["sin(t)"], time_period="2*pi")
    case = Case(
        Channel(2, period=5), Particle(speed=1, rotational_diffusivity=1), fields
    )
    result = asympt.solve(case, tol=0.1)
    dataset = result.to_xarray(y=[-1, 0.5, 3], t=[0, 1], units=("µm", "s"))
    dataset.to_netcdf(tmp_path / "fields.nc")
    saved = xarray.load_dataset(tmp_path / "fields.nc")
    xarray.testing.assert_allclose(saved, dataset)

    assert saved["flux"].dims == ("t", "y", "x", "component") and saved.x[-1] == 5
    point = saved.sel(x=5, y=0.5, t=1)
    for name in ("density", "polar_order", "flux", "flow"):
        assert point[name].values == pytest.approx(getattr(result, name)(5, 0.5, t=1))
        assert saved[name].long_name and saved[name].sel(y=3).isnull().all()
    assert [saved[name].units for name in ("x", "t", "flow", "density")] == [
        "µm",
        "s",
        "µm/s",
        "1",
    ]
    assert Case.from_toml(saved.attrs["case"]) == case
    again = asympt.recompute(tmp_path / "fields.nc")
    assert again.provenance == result.provenance
    with pytest.raises(asympt.InputError, match="not the NetCDF file of a sweep"):
        asympt.load(tmp_path / "fields.nc")


def test_the_change_from_the_level_before_bounds_the_error(ratchet, ratchet_solution):
    rough = asympt.solve(ratchet, tol=1e-2).to_xarray(x=[0.2, 0.5, 0.8])
    exact = ratchet_solution.density(rough.x.values, rough.y.values[:, None])
    error = abs(rough["density"] - exact).max()
    assert error < rough["density_error"].max() < 100 * error
