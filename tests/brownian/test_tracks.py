"""The file of tracks."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

import asympt
from asympt import (
    Case,
    Channel,
    Disc,
    Fields,
    InputError,
    Lattice,
    Open,
    Particle,
    Tube,
    Walls,
    simulate,
)
from asympt.brownian import simulation
from asympt.brownian.compiled import step as compiled
from asympt.brownian.compiled.parts import EVERY_PART
from asympt.cli import main

BRIEF = {"particles": 16, "time": 0.3, "burn_in": 0}
SWIMMER = Particle(Pe=5, gamma=2, dimension=3)


@pytest.fixture(autouse=True)
def one_stepper_for_all_cases(monkeypatch):
    """It spares the compilation of a leaner one for whichever case comes first."""
    monkeypatch.setattr(compiled, "_parts_for", lambda needed: EVERY_PART)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "tracks.csv"


@pytest.fixture
def tracks(path):
    """Simulate, and give the file's columns as arrays (particle, frame)."""

    def columns(case, count, frames, interval, **settings):
        size = {"track_particles": count, "frames": frames, "frame_interval": interval}
        simulate(case, tracks=path, **size, **BRIEF | settings)
        table = np.genfromtxt(path, delimiter=",", names=True)
        return table.reshape(count, frames) if len(table) == count * frames else table

    return columns


def test_free_steps_have_their_drift_and_variance_in_the_cases_units(tracks):
    """The case has one period, so U and D alone would not follow y."""
    case = Case(Open(5), Particle(diffusivity=3), Fields(velocity=[40, -10]))
    table = tracks(case, 40, 50, 0.2, time=3)
    assert table.dtype.names == ("particle", "frame", "t", "x", "y")
    assert np.array_equal([table["particle"], table["frame"]], np.indices((40, 50)))
    assert table["t"] == pytest.approx(0.2 * table["frame"])
    assert np.all((table["x"][:, 0] >= 0) & (table["x"][:, 0] < 5))
    for axis, velocity in zip("xy", (40, -10), strict=True):
        exact = stats.norm(0.2 * velocity, np.sqrt(2 * 3 * 0.2))
        assert stats.kstest(np.diff(table[axis]).ravel(), exact.cdf).pvalue > 1e-3


def test_frames_need_not_keep_step_with_a_switched_field(tracks):
    """The noise in a frame is 4e-4, and the velocity is 1 for 0.3 of each period."""
    pulses = Fields(velocity=["step(0.3 - t)"], time_period=1)
    case = Case(Open(), Particle(diffusivity=1e-7), pulses)
    table = tracks(case, 2, 12, 0.7, time=3, burn_in=0.4, dt=0.03)
    periods, phase = np.divmod(table["t"], 1)
    exact = 0.3 * periods + phase.clip(max=0.3)
    assert np.diff(table["x"]) == pytest.approx(np.diff(exact), abs=2e-3)


def test_unwrapped_tracks_keep_out_of_the_posts_of_every_cell(tracks):
    vectors = np.array([[2, 0], [2.6, 2]])
    cell = Lattice([Disc([1, 1], 0.6)], vectors.tolist(), depth=0.8)
    table = tracks(Case(cell, SWIMMER), 8, 40, 0.1).ravel()
    offsets = np.column_stack([table["x"], table["y"]]) - 1
    posts = (np.indices((41, 41)).reshape(2, -1).T - 20) @ vectors
    distances = np.linalg.norm(offsets[:, None] - posts, axis=-1)
    assert distances.min() > 0.6 - 1e-3  # the chords stray by 3e-4
    assert len(set(distances.argmin(axis=1))) > 10
    assert 0.35 < np.abs(table["z"]).max() <= 0.4


def test_a_stuck_particle_rests_on_the_wall_of_its_tube(tracks):
    case = Case(Tube(0.5), walls=Walls(adsorption=5, desorption=20))
    table = tracks(case, 16, 40, 0.01)
    radius = np.hypot(table["y"], table["z"])
    rests = table["x"][:, 2:] == table["x"][:, :-2]
    assert rests.mean() > 0.2
    assert radius[:, 1:-1][rests] == pytest.approx(0.5, abs=1e-8)
    assert radius.max() < 0.5 + 1e-8


def test_a_track_ends_when_its_particle_is_absorbed(tracks):
    """From an even start, the share Σ 8 exp(−k² t) / k² survives, for k = π, 3π, …"""
    case = Case(Channel(0.5), walls=Walls(reactivity=np.inf))
    table = tracks(case, 600, 4, 0.04, particles=256, time=0.05)
    lengths = np.bincount(table["particle"].astype(int))
    assert np.array_equal(table["frame"], np.concatenate([*map(np.arange, lengths)]))
    k = np.pi * np.arange(1, 20, 2)[:, None]
    alive = np.sum(8 * np.exp(-(k**2) * 0.04 * np.arange(1, 4)) / k**2, axis=0)
    expected = -600 * np.diff([1, *alive, 0])
    assert stats.chisquare(np.bincount(lengths)[1:], expected).pvalue > 1e-3


def test_on_a_line_y_is_zero(tracks):
    table = tracks(Case(Open(), Particle(Pe=3, tumble_rate=5, dimension=1)), 1, 5, 0.1)
    assert np.diff(table["x"]).all() and not table["y"].any()


def test_a_seed_fixes_the_tracks_and_they_leave_the_result_alone(path):
    case, settings = Case(Channel(0.5), SWIMMER), BRIEF | {"times": [0.1], "seed": 4}
    size = {"track_particles": 70, "frames": 3}
    result = simulate(case, tracks=path, workers=1, **size, **settings)
    assert result.to_dict() == simulate(case, **settings).to_dict()
    first = path.read_bytes()
    with ThreadPoolExecutor(3) as executor:
        simulate(case, tracks=str(path), executor=executor, **size, **settings)
    assert path.read_bytes() == first
    assert asympt.recompute(result.provenance).to_dict() == result.to_dict()


def test_the_command_writes_a_small_file_with_a_round_interval(tmp_path):
    path = tmp_path / "new" / "tracks.csv"
    brief = ["--particles", "16", "--time", "0.5", "--burn-in", "0"]
    assert main(["simulate", "ratchet", *brief, "--tracks", str(path)]) == 0
    table = np.loadtxt(path, delimiter=",", skiprows=1)
    assert table.shape == (100 * 200, 5) and path.stat().st_size < 1.2e6
    assert table[1, 2] == 0.002  # so that 200 frames fit in the time of 0.5


REFUSED = {
    "ends in .csv": {"tracks": "case.toml"},
    "it is a folder": {"tracks": "folder.csv"},
    "named by text": {"tracks": True},
    "frames belongs to the file": {"frames": 10},
    "track_particles must be a whole": {"tracks": "a.csv", "track_particles": 0},
    "frames must be a whole": {"tracks": "a.csv", "frames": 2.5},
    "5,000,000 rows": {"tracks": "a.csv", "track_particles": 1e5},
    "frame_interval must be a positive": {"tracks": "a.csv", "frame_interval": -1},
    "frame_interval must be at least": {"tracks": "a.csv", "frame_interval": 1e-30},
    "tracks need over": {"tracks": "a.csv", "frame_interval": 1e12},
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_bad_request_is_refused_before_the_run(message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delattr(simulation, "measure_transport")
    (tmp_path / "folder.csv").mkdir()
    with pytest.raises(InputError, match=message):
        simulate(Case(Open()), **REFUSED[message])
    assert [one.name for one in tmp_path.iterdir()] == ["folder.csv"]
