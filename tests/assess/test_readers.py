"""The table of readers, held against the real programs on keys that OpenSSL wrote."""

import subprocess
from dataclasses import replace

import pytest

import keycask
from keycask.assess.readers import MEASURED, READERS, check_readers, measurements, verdicts
from keycask.errors import UsageError
from keycask.schemes.authentication import ClassicMac
from keycask.schemes.pbmac1 import new_authentication
from keycask.schemes.recipes import new_encryption
from tests.programs import missing, need
from tools.readers import document, protections, stores
from tools.readers.bench import PASSWORD, Bench
from tools.readers.programs import NotInstalledError, jdk_program, start
from tools.readers.traits import tabulate

pytestmark = pytest.mark.slow

# Options of `openssl pkcs8 -topk8`. Its counts and salts are not those that were measured.
PKCS8 = [
    "-v2 aes-256-cbc",
    "-v2 aes-192-cbc -v2prf hmacWithSHA384",
    "-v2 aes-128-cbc -v2prf hmacWithSHA1 -iter 1",
    "-v2 aes-128-cbc -v2prf hmacWithSHA512-256 -iter 30000",
    "-v2 aes-256-cbc -v2prf hmacWithMD5",
    "-v2 des3 -v2prf hmacWithSHA224",
    "-v2 des-cbc",
    "-v2 rc2-cbc",
    "-v2 camellia-256-cbc",
    "-v2 aria-128-cbc -v2prf hmacWithSHA384",
    "-scrypt",
    "-v1 PBE-SHA1-3DES",
    "-v1 PBE-SHA1-2DES",
    "-v1 PBE-SHA1-RC4-128",
    "-v1 PBE-SHA1-RC2-40",
    "-v1 PBE-MD5-DES",
    "-v1 PBE-SHA1-RC2-64",
]
DEK_INFO = ["aes-128-cbc", "aes-192-cbc", "aes-256-cfb", "des3", "des-cbc", "camellia-128-cbc"]
# Options of `openssl pkcs12 -export`.
PKCS12 = [
    "",
    "-legacy",
    "-nomac",
    "-macalg sha512 -keypbe aes-128-cbc -certpbe PBE-SHA1-3DES",
    "-keypbe aes-192-cbc -certpbe NONE -nomaciter",
    "-keypbe NONE -certpbe NONE",
]


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    need("openssl")
    return Bench(tmp_path_factory.mktemp("keys"))


@pytest.fixture(scope="module")
def samples(bench):
    # OpenSSL cannot write what it would not read, nor PBMAC1 before version 3.4.
    costly = keycask.PBES2(keycask.Scrypt(n=2**15, r=8, p=1))
    return {
        "plain": bench.save_key("PRIVATE KEY", bench.pkcs8, password=""),
        "traditional": bench.save_key("RSA PRIVATE KEY", bench.traditional, password=""),
        **{f"pkcs8 {options}": bench.openssl_pkcs8(*options.split()) for options in PKCS8},
        **{f"DEK-Info {cipher}": bench.openssl_traditional(cipher) for cipher in DEK_INFO},
        **{f"pkcs12 {options}": bench.openssl_pkcs12(*options.split()) for options in PKCS12},
        "scrypt at 32 MiB": bench.save_key(
            "ENCRYPTED PRIVATE KEY", keycask.encrypt(bench.pkcs8, PASSWORD, scheme=costly).der
        ),
        "pkcs12 PBMAC1": bench.save(
            p12=stores.store(bench, protections.pbmac1(), protections.bases()[0])
        ),
    }


def reported(sample, reader):
    (report,) = keycask.inspect(next(iter(sample.paths.values())))
    return report.to_dict()["readers"][reader]


def require_recorded_version(reader, version):
    if version != (recorded := measurements()["versions"][reader]):
        pytest.skip(f"{reader} is at {version}, and the table is of {recorded}")


@pytest.mark.parametrize("reader", MEASURED)
def test_reports_agree_with_the_real_reader(reader, bench, samples, tmp_path):
    try:
        program = start(reader, tmp_path)
    except NotInstalledError as error:
        missing(error)
    with program:
        require_recorded_version(reader, program.version)
        real = {name: bench.opens(program, sample) for name, sample in samples.items()}
        wrong_password = samples["pkcs8 -v2 des3 -v2prf hmacWithSHA224"]._replace(password="other")
        assert bench.opens(program, wrong_password) is False
    assert {name: reported(sample, reader) for name, sample in samples.items()} == real
    assert {True, False} <= set(real.values())


@pytest.mark.parametrize("reader", ["java17", "java21"])
def test_keytool_itself_agrees_with_the_key_store_that_was_measured(reader, samples, tmp_path):
    try:
        keytool = jdk_program(reader, "keytool")
    except NotInstalledError as error:
        missing(error)
    version = subprocess.run([keytool, "-J-version"], capture_output=True, text=True, check=True)
    require_recorded_version(reader, version.stderr.split('"')[1])
    for name in ["pkcs12 -legacy", "pkcs12 -keypbe aes-192-cbc -certpbe NONE -nomaciter"]:
        # A request is signed, so it takes the private key.
        options = ["-keystore", samples[name].paths["p12"], "-storepass", PASSWORD, "-alias", "1"]
        done = subprocess.run([keytool, "-certreq", *options], capture_output=True, check=False)
        assert (done.returncode == 0) == reported(samples[name], reader), name


def test_the_page_matches_the_data():
    page = document.PAGE.read_text()
    assert page == document.updated(page, measurements())


def test_the_data_has_a_column_for_each_reader():
    assert (*measurements()["versions"], "fips") == READERS
    for table in measurements()["tables"].values():
        rows = [*table["traits"].values(), *table["exceptions"].values()]
        assert {len(row) for row in rows} == {len(MEASURED)}


def test_every_scheme_that_keycask_writes_was_measured():
    for encryption in protections.every_encryption():
        assert verdicts("pkcs8-encrypted", [encryption])["openssl"] is not None, encryption.label
    for mac in protections.every_mac():
        assert verdicts("pkcs12", [mac])["openssl"] is not None, mac.label


def pbes2(cipher="aes-256-cbc", **kdf):
    return new_encryption(keycask.PBES2(keycask.PBKDF2(**kdf), cipher))


def test_what_was_not_run_is_unknown_unless_something_else_was_refused():
    for unmeasured in (pbes2(iterations=10**9), pbes2(salt_length=5000), pbes2("rc2-77-cbc")):
        found = verdicts("pkcs8-encrypted", [unmeasured])
        assert found["openssl"] is None
        assert found["java17"] is False


def test_a_cost_beyond_one_that_was_refused_is_refused():
    scrypt = new_encryption(keycask.PBES2(keycask.Scrypt(n=2**30, r=8, p=1)))
    assert verdicts("pkcs8-encrypted", [scrypt])["openssl"] is False


@pytest.mark.parametrize(("iterations", "opens"), [(5_000_000, True), (5_000_001, False)])
def test_keytools_ceiling_holds_for_the_mac_and_for_each_part(iterations, opens):
    # MAX_ITERATION_COUNT in the JDK's PKCS12KeyStore.
    mac, costly_mac = (ClassicMac.of("sha256", bytes(16), n) for n in (2048, iterations))
    for parts in ([costly_mac, pbes2()], [mac, pbes2(), pbes2(iterations=iterations)]):
        assert verdicts("pkcs12", parts)["java17"] is opens


@pytest.mark.parametrize("container", ["openssh", "certificate", "pkcs8-encrypted"])
def test_without_a_known_envelope_nothing_is_known(container):
    assert verdicts(container, []) == dict.fromkeys(READERS)


def test_only_quirks_of_the_envelope_count():
    plain = verdicts("pkcs8", [])
    assert verdicts("pkcs8", [], ["wrapped-text"]) == plain
    assert plain["cryptography"]
    # cryptography documents that it takes DER, which has no indefinite lengths.
    assert verdicts("pkcs8", [], ["indefinite-length"])["cryptography"] is False


def test_the_caller_may_change_the_answer():
    verdicts("pkcs8", []).clear()
    assert tuple(verdicts("pkcs8", [])) == READERS


PBMAC1 = new_authentication(keycask.PBMAC1())


@pytest.mark.parametrize(
    ("container", "parts", "quirks", "approved"),
    [
        ("pkcs8-encrypted", [pbes2()], [], True),
        ("pkcs8-encrypted", [pbes2("aes-128-cbc", hash="sha512-256")], [], True),
        ("pkcs8-encrypted", [pbes2(salt_length=15)], [], False),
        ("pkcs8-encrypted", [pbes2(hash="sha1")], [], False),
        ("pkcs8-encrypted", [pbes2(hash="sha3-256")], [], False),
        ("pkcs8-encrypted", [pbes2("camellia-256-cbc")], [], False),
        ("pkcs8-encrypted", [new_encryption(keycask.PBES2(keycask.Scrypt()))], [], False),
        ("pkcs8", [], [], False),
        ("pkcs12", [PBMAC1, pbes2()], [], True),
        ("pkcs12", [pbes2()], [], True),
        ("pkcs12", [PBMAC1, pbes2()], ["plain-key-bag"], False),
        ("pkcs12", [replace(PBMAC1, hash="sha1"), pbes2()], [], False),
        ("pkcs12", [PBMAC1, pbes2(), new_encryption(keycask.PKCS12PBE())], [], False),
        ("pkcs12", [ClassicMac.of("sha256", bytes(16), 600_000), pbes2()], [], False),
    ],
)
def test_the_fips_policy(container, parts, quirks, approved):
    assert verdicts(container, parts, quirks)["fips"] is approved


def test_an_unknown_name_lists_the_known():
    check_readers(READERS)
    with pytest.raises(UsageError, match="'java8'") as caught:
        check_readers(["openssl", "java8"])
    assert all(name in caught.value.hint for name in READERS)


def test_a_combination_that_breaks_the_factoring_becomes_an_exception():
    outcomes = {("file", kdf, cipher): True for kdf in "ab" for cipher in "xy"}
    table = tabulate(
        dict.fromkeys(MEASURED, outcomes) | {"go": outcomes | {("file", *"by"): False}}
    )
    assert set(table["traits"].values()) == {"y" * len(MEASURED)}
    assert table["exceptions"] == {"b + y": "".join("yn"[name == "go"] for name in MEASURED)}
