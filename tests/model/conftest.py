"""A drawing to write, and a measure of the cell that a source gives."""

import pytest

from asympt import Case, Lattice, ObstacleFile
from asympt.model.scaling import scale


class Sheet:
    def __init__(self, path):
        self.path, self.document = path, pytest.importorskip("ezdxf").new()
        self.space = self.document.modelspace()

    def read(self, fmt="asc", **options):
        self.document.saveas(self.path, fmt=fmt)
        return ObstacleFile(self.path, **options)


@pytest.fixture
def sheet(tmp_path):
    return Sheet(tmp_path / "cell.dxf")


@pytest.fixture
def solid_area():
    """The solids' share of a lattice, which its saved case must give too."""

    def area(source, period=1):
        case = Case(Lattice(source, period))
        assert Case.from_toml(case.to_toml()) == case
        return 1 - scale(case).domain.layout.porosity

    return area
