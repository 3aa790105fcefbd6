"""An option that is given twice adds up or is refused. Neither value is dropped."""

import json

import pytest

from asympt import InputError
from asympt.cli.parser import build_parser

#: The least that each command needs.
COMMANDS = {
    **dict.fromkeys(["compare", "solve", "simulate", "gradient", "show"], "ratchet"),
    "expand": "ratchet --in Pe --order 1",
    "spread": "ratchet --times 1",
    "optimise": "ratchet --vary Pe=1:2 --maximise drift",
    "sweep": "ratchet --vary Pe=1,2",
    "derive": "cell-problem",
    "example": "",
}
LISTS = {"set", "vary", "names", "effects", "symbols", "average", "tilts", "without"}


def test_every_option_of_every_command():
    parser = build_parser()
    commands = parser._actions[-1].choices
    assert commands.keys() == COMMANDS.keys()
    for name, command in commands.items():
        for action in command._actions:
            if not action.option_strings or action.nargs == 0:
                continue
            flag = action.option_strings[0]
            first, second = list(map(str, action.choices or [7, 8]))[:2]
            words = [name, flag, first, flag, second, *COMMANDS[name].split()]
            if action.dest in LISTS:
                kept = getattr(parser.parse_args(words), action.dest)
                assert first in kept and second in kept
            else:
                with pytest.raises(InputError, match=f"{flag}.* given twice"):
                    parser.parse_args(words)


def test_the_names_of_a_gradient_add_up(run):
    words = ["gradient", "substrate", "--set=Pe=1", "--set=Pe_V=1", "--tol=1e-2"]
    _, output, _ = run(*words, "--in", "Pe_V", "--in", "Pe,gamma", "--json")
    assert json.loads(output)["names"] == ["Pe_V", "Pe", "gamma"]


def test_a_key_is_not_set_twice_under_two_spellings(run):
    status, _, errors = run("show", "substrate", "--set", "Pe=1", "--set", "pe=2")
    assert status == 2 and "Pe is set twice" in errors
