"""rekey replaces a file only once the new one, as read from the disk, holds all that it did."""

import binascii
import builtins
import io
from types import SimpleNamespace

import pytest
from cryptography.hazmat.primitives.ciphers import Cipher

import keycask
from keycask import KeycaskError
from tests import der, keys
from tests.keys import PASSWORD
from tests.safety import inputs, protections
from tests.safety.inputs import QUICK, flipped

CERTIFICATE = der.unpem(keys.certificate())
SECRET = b"an AES key of thirty-two bytes.."
BAGS = [
    inputs.key_bag(name="key's name"),
    inputs.key_bag(kind="ed25519"),
    inputs.certificate_bag(name="certificate's name"),
    inputs.secret_bag(SECRET),
    inputs.plain_secret_bag(b"a plain secret"),
    inputs.crl_bag(b"a revocation list"),
    inputs.nested_bag(inputs.certificate_bag(name="nested name")),
]


def assert_refused(path, **options):
    before = path.read_bytes()
    with pytest.raises(KeycaskError, match="cannot be written back"):
        keycask.rekey(path, PASSWORD, "new", scheme=QUICK, **options)
    assert [each.read_bytes() for each in path.parent.iterdir()] == [before]


@pytest.fixture
def before_encrypting(intercept):
    """Change each plaintext as a faulty writer would. The file's MAC still comes out right."""

    def install(change):
        def encryptor(real, cipher):
            context = real(cipher)

            def update(padded):
                return context.update(inputs.pad(change(padded[: -padded[-1]])))

            return SimpleNamespace(update=update, finalize=context.finalize)

        intercept(Cipher, "encryptor", encryptor)

    return install


@pytest.fixture
def store(file):
    return file(inputs.store(inputs.encrypted_safe(*BAGS), mac=inputs.classic_mac()))


def test_a_faithful_writer_passes(store, before_encrypting):
    before_encrypting(bytes)
    assert keycask.rekey(store, PASSWORD, "new", scheme=QUICK).changed


@pytest.mark.parametrize("dry_run", [False, True])
@pytest.mark.parametrize(
    "value",
    [
        pytest.param(keys.plain_der("ed25519"), id="second key"),
        pytest.param(CERTIFICATE, id="certificate"),
        pytest.param(SECRET, id="secret"),
        b"a plain secret",
        b"a revocation list",
        *(
            pytest.param(name.encode("utf-16-be"), id=name)
            for name in ("key's name", "certificate's name", "nested name")
        ),
    ],
)
def test_a_changed_value_in_a_store(value, dry_run, store, before_encrypting):
    before_encrypting(lambda plaintext: plaintext.replace(value, flipped(value, -1)))
    assert_refused(store, dry_run=dry_run)


def test_a_changed_attribute_of_a_key(store, before_encrypting):
    key_id = inputs.LOCAL_KEY_ID
    before_encrypting(lambda plaintext: plaintext.replace(key_id, key_id.upper(), 1))
    assert_refused(store)


@pytest.mark.parametrize("lost", range(len(BAGS)))
def test_a_lost_bag(lost, store, before_encrypting):
    def lose(plaintext):
        if CERTIFICATE not in plaintext:
            return plaintext
        bags = protections.fields(plaintext)
        return der.sequence(*bags[:lost], *bags[lost + 1 :])

    before_encrypting(lose)
    assert_refused(store)


@pytest.mark.parametrize(
    "written", [keys.plain_der("ec"), keys.plain_der("ed25519")[:-1]], ids=["another key", "no key"]
)
@pytest.mark.parametrize("position", range(3))
def test_a_changed_key_in_a_bundle(position, written, file, before_encrypting):
    kinds = ["ec", "dsa"]
    kinds.insert(position, "ed25519")
    path = file(b"".join(inputs.key_pem(kind=kind) for kind in kinds))
    before_encrypting(lambda key: written if key == keys.plain_der("ed25519") else key)
    assert_refused(path, backup=".old")


def test_a_changed_comment_of_an_openssh_key(file, intercept):
    path = file(inputs.openssh_pem(comment=b"\xff is no text"))

    def encryptor(real, cipher):
        context = real(cipher)
        return SimpleNamespace(
            update=lambda body: context.update(body.replace(b"\xff is", b"\xfe is")),
            finalize=context.finalize,
        )

    intercept(Cipher, "encryptor", encryptor)
    before = path.read_bytes()
    with pytest.raises(KeycaskError, match="cannot be written back"):
        keycask.rekey(path, PASSWORD, "new")
    assert path.read_bytes() == before


@pytest.fixture
def before_base64(intercept):
    def install(change):
        intercept(binascii, "b2a_base64", lambda real, data, **rest: real(change(data), **rest))

    return install


def test_a_key_that_was_written_plain(file, before_base64):
    path = file(inputs.key_pem())
    before_base64(lambda data: keys.plain_der() if der.oid(der.PBES2) in data else data)
    assert_refused(path)


@pytest.mark.parametrize(
    ("neighbour", "becomes"),
    [
        (keys.certificate(), der.pem("CERTIFICATE", flipped(CERTIFICATE, -1))),
        (keys.plain_pem("dsa-parameters"), b""),
    ],
    ids=["a changed certificate", "lost parameters"],
)
def test_what_lies_beside_the_key(neighbour, becomes, file, before_base64):
    path = file(binascii.b2a_base64(inputs.key_pem() + neighbour))
    before_base64(lambda data: data.replace(neighbour, becomes))
    assert_refused(path)


@pytest.mark.parametrize(
    "change",
    [
        lambda data: flipped(data, 3),
        lambda data: flipped(data, -3),
        lambda data: data[:-3],
        lambda data: data + b"\n",
        lambda data: data[: len(data) // 2],
    ],
    ids=["first line", "last line", "shorter", "longer", "half"],
)
def test_a_disk_that_stores_other_bytes(change, file, intercept):
    """All but the last of these leave the key whole."""
    path = file(b"# a line before\n" + inputs.key_pem() + b"# a line after\n")

    class Faulty(io.BufferedRandom):
        def write(self, data):
            super().write(change(data))
            return len(data)

    def opening(real, *arguments, **options):
        opened = real(*arguments, **options)
        return Faulty(opened.detach()) if isinstance(opened, io.BufferedRandom) else opened

    intercept(builtins, "open", opening)
    assert_refused(path)
