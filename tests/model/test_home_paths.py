"""A leading ~ in the path of a case file or a wall file."""

from asympt import Case, WallFile


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "wall.csv").write_text("0,0.2\n0.5,0.4\n1,0.2\n")
    (tmp_path / "cases").mkdir()
    text = '[cell]\nkind = "channel"\ntop = { file = "~/wall.csv" }\n'
    (tmp_path / "cases" / "pore.toml").write_text(text)
    wall = WallFile("~/wall.csv")
    assert wall.points[1] == (0.5, 0.4)
    for name in ("~/cases/pore.toml", "~/cases/pore"):
        assert Case.load(name).cell.top == wall
