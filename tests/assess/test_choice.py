"""What `--for` chooses, opened in the reader that it was chosen for."""

from dataclasses import replace
from functools import cache
from itertools import combinations

import pytest

import keycask
from keycask.assess.choice import pkcs12_protection_for
from keycask.assess.readers import MEASURED, READERS, all_open
from keycask.assess.readers.measured import measurements
from keycask.errors import UsageError
from keycask.schemes.recipes import new_encryption
from tests.programs import missing, need
from tools.readers import stores
from tools.readers.bench import PASSWORD, Bench, opens
from tools.readers.programs import NotInstalledError, start

pytestmark = pytest.mark.slow

WITHOUT_PKCS12 = ["openssh", "mbedtls", "pycryptodome", "paramiko"]
WITHOUT_PKCS8 = ["paramiko", "nss"]


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    need("openssl")
    return Bench(tmp_path_factory.mktemp("keys"))


def started(reader, folder):
    try:
        return start(reader, folder)
    except NotInstalledError as error:
        return missing(error)


# Most readers get the same choice, and each file costs a strong derivation or two.
@cache
def key_under(bench, scheme):
    der = keycask.encrypt(bench.key.pkcs8, PASSWORD, scheme=scheme).der
    return bench.save_key("ENCRYPTED PRIVATE KEY", der)


@cache
def store_under(bench, scheme, mac):
    return bench.save(p12=stores.store(bench, mac, new_encryption(scheme)))


def store_for(bench, *readers):
    scheme, mac = pkcs12_protection_for(*readers)
    salt = bytes(len(mac.derivation.salt))
    return store_under(bench, scheme, replace(mac, derivation=replace(mac.derivation, salt=salt)))


@pytest.mark.parametrize("reader", MEASURED)
def test_the_choice_opens_in_its_reader(reader, bench, tmp_path):
    program = started(reader, tmp_path)
    with program:
        if program.version != (recorded := measurements()["versions"][reader]):
            pytest.skip(f"{reader} is at {program.version}, and the table is of {recorded}")
        if reader not in WITHOUT_PKCS8:
            assert opens(program, key_under(bench, keycask.scheme_for(reader)))
        if reader not in WITHOUT_PKCS12:
            assert opens(program, store_for(bench, reader))
        if reader == "cryptography":
            assert opens(program, store_for(bench, reader, "fips"))


def test_the_default_is_kept_where_it_opens():
    assert keycask.scheme_for() == keycask.PBES2()
    readers = ["openssl", "gnutls", "node", "openssh", "java21", "bouncycastle", "cryptography"]
    assert keycask.scheme_for(*readers, "fips") == keycask.PBES2()


def test_java17_gets_triple_des_at_a_high_count():
    expected = keycask.PKCS12PBE("des-ede3-cbc", iterations=1_400_000)
    assert keycask.scheme_for("java17") == keycask.scheme_for("java17", "node") == expected


def test_every_pair_gets_an_unbroken_scheme_that_both_open_or_an_error_naming_them():
    for pair in combinations(READERS, 2):
        try:
            encryption = new_encryption(keycask.scheme_for(*pair))
        except UsageError as error:
            refusal = error.message
        else:
            assert all_open(pair, "pkcs8-encrypted", [encryption])
            assert encryption.rating in ("weak", "strong")
            assert "low-iterations" not in dict(encryption.findings())
            continue
        assert refusal == f"no scheme opens in both {pair[0]} and {pair[1]}"


def test_readers_with_nothing_in_common():
    with pytest.raises(UsageError, match="no scheme opens in all of java17, node and fips"):
        keycask.scheme_for("java17", "node", "fips", "node")


def test_the_default_for_pkcs12():
    scheme, mac = pkcs12_protection_for("java17", "openssl", "cryptography")
    assert scheme == pkcs12_protection_for()[0] == keycask.PBES2()
    assert (mac.scheme, mac.hash) == ("PKCS12-MAC", "sha256")
    assert (mac.derivation.iterations, len(mac.derivation.salt)) == (600_000, 16)


def test_fips_takes_pbmac1_which_openssl_cannot_check():
    scheme, mac = pkcs12_protection_for("fips")
    assert (scheme, mac.scheme) == (keycask.PBES2(), "PBMAC1")
    assert mac.is_strong
    with pytest.raises(UsageError, match="no PKCS#12 file opens in both fips and openssl"):
        pkcs12_protection_for("fips", "openssl")


@pytest.mark.parametrize("reader", WITHOUT_PKCS12)
def test_a_reader_without_pkcs12_is_told_apart(reader):
    with pytest.raises(UsageError, match=f"{reader} opens no PKCS#12 file"):
        pkcs12_protection_for("openssl", reader)


@pytest.mark.parametrize("choose", [keycask.scheme_for, pkcs12_protection_for])
def test_an_unknown_reader(choose):
    with pytest.raises(UsageError, match="java21"):
        choose("java")


@pytest.mark.parametrize("reader", ["java17", "java21"])
def test_java_refuses_a_password_that_is_not_ascii(reader, bench, tmp_path):
    program = started(reader, tmp_path)
    schemes = [keycask.PKCS12PBE(iterations=2048), keycask.PBES2(keycask.PBKDF2(2048))]
    with program:
        for password, loads in [("key", True), ("cl\xe9", False)]:
            for scheme in schemes[: 2 if reader == "java21" else 1]:
                key = keycask.encrypt(bench.key.pkcs8, password, scheme=scheme)
                assert opens(program, bench.save(password, der=key.der)) is loads
                assert keycask.inspect(key, password)[0].readers[reader] is loads
