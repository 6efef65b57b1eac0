from contextlib import ExitStack
from functools import cache

import pytest

from tests.keys import PASSWORD
from tests.programs import missing
from tests.writing import pki
from tools.readers.programs import NotInstalledError, start


@pytest.fixture
def site(file):
    """`site.key`, and its chain in `chain.pem` with the root first."""
    file(pki.key_pem(), "site.key")
    file(pki.pem(pki.ROOT, pki.LEAF, pki.MIDDLE), "chain.pem")


@pytest.fixture
def prompts(monkeypatch):
    """There is a terminal, where `PASSWORD` is typed. This has the prompts that were shown."""
    shown = []
    monkeypatch.setattr("keycask.cli.terminal.is_present", lambda: True)
    monkeypatch.setattr(
        "keycask.cli.terminal.ask_secret", lambda prompt: shown.append(prompt) or PASSWORD
    )
    return shown


@pytest.fixture(scope="session")
def program(tmp_path_factory):
    """Gives the real program of a reader. Each is started once."""
    build = tmp_path_factory.mktemp("probes")
    with ExitStack() as running:

        @cache
        def started(reader):
            try:
                return running.enter_context(start(reader, build))
            except NotInstalledError as error:
                return missing(error)

        yield started
