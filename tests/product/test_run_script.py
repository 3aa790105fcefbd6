"""./run and .ci/run, on a path that holds only stubs and a few harmless tools."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
TOOLS = ("bash", "cat", "chmod", "cp", "dirname", "echo", "env", "grep", "mkdir", "rm")
# As `python -m venv` it copies itself. As pip it logs, and fails as it is told to.
PYTHON = """
if [[ $2 == venv ]]; then
    mkdir -p "$4/bin" && cp "$0" "$4/bin/python"
    echo "$4/bin/python" >"$4/bin/pip" && chmod +x "$4/bin/pip"
elif [[ $3 == show ]]; then
    [[ -z $FAILING ]]
elif [[ $2 == pip ]]; then
    echo "${*: -1}" >>"$CALLS"
    [[ -z $FAILING || $* != *$FAILING* ]] || { echo "cannot compile"; exit 1; }
fi
"""


class Clone:
    def __init__(self, folder):
        self.root, self.tools = folder / "clone", folder / "bin"
        (self.root / ".ci").mkdir(parents=True)
        self.tools.mkdir()
        for name in ("run", ".ci/run", "pyproject.toml", "constraints.txt"):
            shutil.copy(ROOT / name, self.root / name)
        for tool in TOOLS:
            (self.tools / tool).symlink_to(shutil.which(tool))
        self.calls = folder / "calls"
        self.stub("python3", PYTHON)

    def stub(self, name, body=""):
        (self.tools / name).write_text(f"#!{shutil.which('bash')}\n{body}\n")
        (self.tools / name).chmod(0o755)

    def run(self, command=("run", "echo", "done"), failing=""):
        """The finished process, and the extras that it asked pip for."""
        self.calls.write_text("")
        done = subprocess.run(
            [self.root / command[0], *command[1:]],
            env={"PATH": self.tools, "CALLS": self.calls, "FAILING": failing},
            capture_output=True,
            text=True,
        )
        lines = self.calls.read_text().splitlines()
        return done, [line.removeprefix(str(self.root)) for line in lines]


@pytest.fixture
def clone(tmp_path):
    return Clone(tmp_path)


def test_dedalus_is_built_once_where_it_can_be(clone):
    clone.stub("mpicc")
    done, extras = clone.run()
    assert (done.stdout, extras) == ("done\n", ["[dask,dxf,gds,docs,dev]", "[dedalus]"])
    assert "without Dedalus" not in done.stderr
    assert clone.run()[1] == []


def test_without_mpi_it_carries_on_and_retries_only_when_asked(clone):
    done, extras = clone.run()
    assert (done.returncode, done.stdout, extras) == (
        0,
        "done\n",
        ["[dask,dxf,gds,docs,dev]"],
    )
    assert "without Dedalus, since mpicc was not found" in done.stderr

    clone.stub("mpicc")
    again, extras = clone.run()
    assert (again.stdout, again.stderr, extras) == ("done\n", "", [])
    stamp = clone.root / ".venv" / ".prepared"
    assert f"remove {stamp}" in done.stderr
    stamp.unlink()
    assert "[dedalus]" in clone.run()[1]


@pytest.mark.parametrize("has_mpi", [False, True])
def test_a_refusal_by_apt_is_not_the_end(clone, has_mpi):
    for name in ("apt-get", "sudo", "dpkg-query"):
        clone.stub(name, "exit 100")
    if has_mpi:
        clone.stub("mpicc")
    done, extras = clone.run()
    assert done.stdout == "done\n" and "apt-get could not" in done.stderr
    assert ("[dedalus]" in extras) == has_mpi


def test_a_failed_build_is_logged_and_not_repeated(clone):
    clone.stub("mpicc")
    done, _ = clone.run(failing="dedalus]")
    log = clone.root / ".venv" / "dedalus-build.log"
    assert done.stdout == "done\n" and f"its build failed (see {log})" in done.stderr
    assert log.read_text() == "cannot compile\n"
    assert clone.run()[1] == []


def test_a_failure_of_the_main_install_still_stops_it(clone):
    done, _ = clone.run(failing="dask,dxf,gds,docs,dev")
    assert done.returncode != 0 and done.stdout == ""


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can install everything")
@pytest.mark.parametrize("failing", ["", "dedalus]"])
def test_ci_insists_on_dedalus_where_it_can_be_installed(clone, failing):
    for name in ("apt-get", "dpkg-query", "pdflatex", "mpicc", "ruff", "mypy"):
        clone.stub(name)
    clone.stub("sphinx-build")
    clone.stub("pytest", "echo tested")
    done, _ = clone.run([".ci/run"], failing=failing)
    assert (done.returncode, done.stdout) == ((1, "") if failing else (0, "tested\n"))
