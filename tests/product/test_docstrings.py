"""Every public name has a NumPy-style docstring, with an example that runs."""

import doctest
import inspect
import re

import pytest

import asympt


def members(thing):
    """The public methods that a class of ours defines."""
    found = inspect.getmembers(thing, callable) if inspect.isclass(thing) else []
    return {
        name: member
        for name, member in found
        if name in vars(thing) and not name.startswith("_")
    }


PUBLIC = {name: getattr(asympt, name) for name in asympt.__all__}
PUBLIC |= {
    f"{name}.{key}": member
    for name, thing in PUBLIC.items()
    for key, member in members(thing).items()
}


def section(thing, title):
    found = re.search(
        rf"^{title}\n-+\n(.*?)(?=^\w[\w ]*\n---|\Z)",
        inspect.getdoc(thing),
        re.DOTALL | re.MULTILINE,
    )
    return found[1] if found else ""


@pytest.mark.parametrize("name", PUBLIC)
def test_parameters_and_results_are_described(name):
    thing = PUBLIC[name]
    if inspect.isclass(thing) and "__init__" not in vars(thing):
        return  # an exception that takes only its message
    signature = inspect.signature(thing)
    entries = section(thing, "Parameters") + section(thing, "Attributes")
    described = set(
        re.findall(
            r"\w+", " ".join(re.findall(r"^(\S.*?)(?: : .*)?$", entries, re.MULTILINE))
        )
    )
    assert {
        key for key in signature.parameters if key != "self" and not key.startswith("_")
    } <= described
    if not inspect.isclass(thing) and signature.return_annotation is not None:
        assert section(thing, "Returns")


@pytest.mark.parametrize("name", PUBLIC)
@pytest.mark.usefixtures("one_worker")
def test_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(
        inspect.getdoc(PUBLIC[name]), {"asympt": asympt}, name, None, 0
    )
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    outcome = doctest.DocTestRunner(optionflags=flags).run(example)
    assert not outcome.failed
    assert (
        outcome.attempted or "." in name
    )  # a method may leave the example to its class
