"""The example cases that ship with the package."""

from importlib.resources import files

from ..messages import choose

_FOLDER = files("asympt") / "examples"


def example_names() -> list[str]:
    """The names of the examples, in alphabetical order."""
    return sorted(
        file.name.removesuffix(".toml")
        for file in _FOLDER.iterdir()
        if file.name.endswith(".toml")
    )


def example_text(name: str) -> str:
    """The case file of an example. Its first line, a comment, says what it shows."""
    return (_FOLDER / f"{choose('example', name, example_names())}.toml").read_text(
        encoding="utf-8"
    )
