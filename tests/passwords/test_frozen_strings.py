"""Strings that keycask has written sit in databases, so every later version must verify them."""

import json
from pathlib import Path

import pytest

from keycask.errors import WrongPasswordError
from keycask.passwords import Hasher
from keycask.passwords.hasher import ALGORITHMS

FROZEN = json.loads((Path(__file__).parents[2] / "fixtures/passwords/written.json").read_bytes())


@pytest.mark.parametrize("name", FROZEN["hashes"])
def test_a_frozen_string_verifies(name):
    hasher = Hasher(peppers=[bytes.fromhex(FROZEN["pepper"])])
    assert hasher.verify(FROZEN["password"], FROZEN["hashes"][name])
    with pytest.raises(WrongPasswordError):
        hasher.verify("another password", FROZEN["hashes"][name])


def test_every_algorithm_has_a_frozen_string():
    for name in ALGORITHMS:
        assert {name, f"peppered {name}"} <= FROZEN["hashes"].keys()
