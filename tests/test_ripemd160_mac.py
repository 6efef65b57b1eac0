"""A PKCS#12 file whose MAC is HMAC-RIPEMD-160, as OpenSSL writes it."""

import pytest

import keycask
from tests import keys
from tests.programs import run


@pytest.fixture
def store():
    return keys.pkcs12("-macalg", "ripemd160")


def test_it_opens(store):
    assert keycask.decrypt(store, keys.PASSWORD).der == keys.plain_der()


def test_the_mac_is_checked(store):
    # The MAC follows RIPEMD-160's OID, a NULL, and the header of its OCTET STRING.
    before = bytes.fromhex("06052b24030201 0500 0414")
    at = store.index(before) + len(before)
    changed = store[:at] + bytes([store[at] ^ 1]) + store[at + 1 :]
    with pytest.raises(keycask.WrongPasswordError):
        keycask.decrypt(changed, keys.PASSWORD)


def test_it_is_named_and_rated(store):
    [report] = keycask.inspect(store)
    assert report.mac["hash"] == "ripemd160"
    assert "weak-mac-hash" in [finding.code for finding in report.findings]


@pytest.mark.slow
def test_rekey_replaces_it(store, file):
    path = file(store, "store.p12")
    keycask.rekey(path, keys.PASSWORD, "another password")
    assert keycask.inspect(path)[0].mac["hash"] == "sha256"
    run("openssl", "pkcs12", "-in", path, "-passin", "pass:another password", "-noout")
