"""Whatever happens to Dedalus or MPI happens in the child."""

import importlib.util
import os
import select
import signal
import site
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

import asympt
from asympt.solving.dedalus import process

FREE = asympt.Case(asympt.Open(period=1), asympt.Particle(Pe=2, gamma=1))
SOLVE = """
import sys, asympt
free = asympt.Case(asympt.Open(period=1), asympt.Particle(Pe=2, gamma=1))
result = asympt.solve(free, engine="dedalus")
print(result.engine, {"dedalus", "mpi4py"} & sys.modules.keys())
"""


def mock_dedalus(folder, source):
    (folder / "dedalus").mkdir()
    (folder / "dedalus" / "__init__.py").write_text("")
    (folder / "dedalus" / "public.py").write_text(source)


def environment(*folders):
    paths = [*map(str, folders), str(Path(asympt.__file__).parents[1])]
    return os.environ | {"PYTHONPATH": os.pathsep.join(paths)}


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("raise ImportError('libmpi.so is missing')", "libmpi.so is missing"),
        ("import os; print('noise'); os.killpg(0, 9)", "exit status -9"),
        ("import time; time.sleep(600)", "did not start"),
        ("", "AttributeError"),
    ],
)
def test_a_broken_dedalus_is_survived(source, cause, tmp_path, monkeypatch, capfd):
    mock_dedalus(tmp_path, source)
    monkeypatch.syspath_prepend(tmp_path)
    if "sleep" in source:
        monkeypatch.setattr(process, "START_LIMIT", 0.2)
    result = asympt.solve(FREE, engine="dedalus")
    assert result.engine == "spectral" and cause in result.notes[-1]
    assert result.dispersion[0, 0] == pytest.approx(3)
    assert capfd.readouterr() == ("", "")


def test_the_lack_of_a_scratch_folder_is_survived(tmp_path, monkeypatch):
    mock_dedalus(tmp_path, "")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    assert "could not be started" in asympt.solve(FREE, engine="dedalus").notes[-1]


@pytest.mark.skipif(importlib.util.find_spec("dedalus") is None, reason="needs Dedalus")
def test_dedalus_works_in_a_batch_job_and_touches_no_file(tmp_path):
    log = tmp_path / "precious_p0.log"
    log.write_text("last week's run")
    settings = f"[logging]\nfile_level = debug\nfilename = {tmp_path / 'precious'}\n"
    (tmp_path / ".dedalus").mkdir()
    for folder in (tmp_path, tmp_path / ".dedalus"):
        (folder / "dedalus.cfg").write_text(settings)
    before = sorted(tmp_path.rglob("*"))
    job = {
        **dict.fromkeys(("SLURM_JOBID", "SLURM_STEP_ID", "SLURM_STEPID"), "7"),
        **dict.fromkeys(("PMI_RANK", "PMIX_RANK", "OMPI_COMM_WORLD_RANK"), "1"),
        "SLURM_NODELIST": "localhost",
        "OMPI_MCA_pml": "no-such-component",
        "TMPDIR": str(log / "not-a-folder"),  # unusable even for root
        "HOME": str(tmp_path),
        "PYTHONUSERBASE": site.getuserbase(),
    }
    printed = subprocess.check_output(
        [sys.executable, "-c", SOLVE], cwd=tmp_path, env=environment() | job, text=True
    )
    assert printed == "dedalus set()\n"
    assert log.read_text() == "last week's run"
    assert sorted(tmp_path.rglob("*")) == before


@pytest.mark.parametrize("blow", [signal.SIGINT, signal.SIGKILL])
def test_no_child_outlives_its_parent(blow, tmp_path):
    # The pipe stays open for as long as the child lives.
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    mock_dedalus(
        tmp_path, f"import time\nheld = open({str(pipe)!r}, 'w')\ntime.sleep(60)"
    )
    interruptible = "import signal; signal.signal(2, signal.default_int_handler)\n"
    parent = subprocess.Popen(
        [sys.executable, "-c", interruptible + SOLVE],
        env=environment(tmp_path) | {"TMPDIR": str(tmp_path)},
        stderr=subprocess.DEVNULL,
    )
    with pipe.open() as held:
        parent.send_signal(blow)
        assert parent.wait() != 0
        assert select.select([held], [], [], 30)[0] and held.read() == ""
    if blow == signal.SIGINT:
        assert not list(tmp_path.glob("asympt-*"))
