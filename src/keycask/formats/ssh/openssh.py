"""OpenSSH's private key file (PROTOCOL.key in OpenSSH's source)."""

import os
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from keycask.ciphers import table
from keycask.ciphers.ssh import SSH_CIPHERS
from keycask.errors import DamagedKeyError, MalformedError, UnsupportedError, UsageError, damaged
from keycask.formats.binary import Cursor, shown, strings
from keycask.formats.model import Container, Entry, Item, Plan, Policy
from keycask.formats.ssh import OPENSSH, OPENSSH_MAGIC
from keycask.formats.ssh.key_types import (
    Fields,
    PublicKey,
    fido_public_info,
    read_fields,
    read_public_key,
)
from keycask.keys.traits import NO_PADDING
from keycask.limits import DEFAULT_LIMITS, Limits, check_new_costs, require_positive
from keycask.schemes.derivation.bcrypt import DEFAULT_ROUNDS, BcryptDerivation
from keycask.schemes.encryption import Encryption
from keycask.schemes.openssh import DEFAULT_CIPHER, OpenSshEncryption
from keycask.schemes.password import Password, Variant
from keycask.text import pem

LABEL = "OPENSSH PRIVATE KEY"
_SMALLEST_BLOCK = 8
_MOST_ROUNDS = 2**32 - 1


class _Contents(NamedTuple):
    """All that a file holds, as it is stored. A rewrite changes none of it."""

    public: bytes
    private: bytes  # the type, the fields and the comment

    def __repr__(self) -> str:
        return "<OpenSSH key>"


def parse(item: Item, limits: Limits) -> Container:
    cursor = Cursor(item.data, len(OPENSSH_MAGIC))
    encryption = _read_encryption(cursor.string(), cursor.string(), cursor.string())
    if (count := cursor.number()) != 1:
        raise damaged(f"it announces {count:,} keys, and OpenSSH's files hold one")
    blob, body = cursor.string(), cursor.string()
    if encryption:
        if not body or len(body) % _block_size(encryption):
            raise damaged(f"{encryption.cipher.label} cannot have produced {len(body):,} bytes")
        known = encryption.cipher.algorithm is not None
        body += cursor.take(encryption.cipher.tag_length if known else cursor.left)
    if stray := cursor.rest().strip(b" \t\r\n\0"):
        raise damaged(f"{len(stray):,} stray bytes follow its end")

    entry = Entry("key", encryption=encryption, ssh_public_key=blob)
    try:
        public = read_public_key(blob)
    except UnsupportedError as error:
        entry = entry._replace(public_key=fido_public_info(blob))
        return Container(item, (entry,), unsupported=error)
    entry = entry._replace(
        name=None if encryption else _name(_read_private(public, body).comment),
        public_key=public.info,
        ssh_public_key=public.blob,
        open=partial(_open, blob, public, body),
    )
    return Container(item, (entry,), reprotect=_reprotect)


def _read_encryption(cipher_name: bytes, kdf: bytes, options: bytes) -> OpenSshEncryption | None:
    if not kdf or shown(kdf).encode() != kdf:
        raise damaged("the name of its key derivation function is garbled")
    if kdf not in (b"none", b"bcrypt"):
        raise UnsupportedError(
            f"the key derivation function {shown(kdf)} is not supported", name=shown(kdf)
        )
    if cipher_name == b"none":
        return None
    if kdf == b"none":
        raise damaged("it names a cipher and no key derivation function")
    cursor = Cursor(options)
    salt, rounds = cursor.string(), cursor.number()
    if not (salt and rounds):
        raise damaged("bcrypt needs a salt and at least one round")
    cipher = SSH_CIPHERS.get(shown(cipher_name)) or table.unsupported(shown(cipher_name))
    return OpenSshEncryption(None, BcryptDerivation(salt, rounds), cipher)


class _Private(NamedTuple):
    fields: Fields
    comment: bytes
    stored: bytes
    padding: bytes

    def __repr__(self) -> str:
        return "<private part>"


def _has_check_numbers(plaintext: bytes) -> bool:
    """The private part starts with one random number twice, to show a wrong password."""
    return plaintext[:4] == plaintext[4:8]


def _read_private(public: PublicKey, plaintext: bytes) -> _Private:
    cursor = Cursor(plaintext)
    cursor.take(8)
    if cursor.string() != public.name:
        raise damaged("its private key and its public key are of different types")
    fields, comment = read_fields(cursor, public.type.in_openssh), cursor.string()
    return _Private(fields, comment, plaintext[8 : cursor.at], cursor.rest())


def _open(blob: bytes, public: PublicKey, body: bytes, entry: Entry, password: Password) -> Entry:
    plaintext, variant = body, None
    if entry.encryption:
        plaintext, variant = entry.encryption.open(
            body, password, lambda message: message if _has_check_numbers(message) else None
        )
    try:
        private = _read_private(public, plaintext)
    except MalformedError as error:  # a plain key has been read before
        message = f"the password is right, but {error.message}"
        raise DamagedKeyError(message, hint=error.hint) from None
    key = (
        public.with_private(private.fields)
        .requiring(_has_check_numbers(plaintext), "its two check numbers differ")
        .requiring(private.padding == _padding(len(private.padding)), "its padding is wrong")
    )
    entry = entry._replace(
        name=_name(private.comment),
        metadata=_Contents(blob, private.stored),
        traits=() if private.padding or _ends_in_ascii(plaintext) else (NO_PADDING,),
    )
    return key.into(entry, variant)


def _name(comment: bytes) -> str | None:
    return comment.decode(errors="replace") or None


def _ends_in_ascii(private_part: bytes) -> bool:
    """paramiko takes any other last byte for the length of the padding, even if there is none."""
    return b" " <= private_part[-1:] <= b"~"


def _block_size(encryption: OpenSshEncryption | None) -> int:
    return max(encryption.cipher.block_size if encryption else 0, _SMALLEST_BLOCK)


def _padding(length: int) -> bytes:
    return (bytes([*range(1, 256), 0]) * (length // 256 + 1))[:length]


def _encode(contents: _Contents, encryption: OpenSshEncryption | None, password: bytes) -> bytes:
    body = 2 * os.urandom(4) + contents.private
    block_size = _block_size(encryption)
    padding = -len(body) % block_size
    # OpenSSH takes a whole block of padding too, and paramiko needs it, but refuses 16 bytes.
    if not (padding or _ends_in_ascii(body)) and block_size == _SMALLEST_BLOCK:
        padding = block_size
    body += _padding(padding)
    length, header = len(body), strings(b"none", b"none", b"")
    if encryption:
        name = next(name for name, row in SSH_CIPHERS.items() if row == encryption.cipher)
        options = strings(encryption.derivation.salt) + encryption.derivation.iterations.to_bytes(4)
        header, body = strings(name.encode(), b"bcrypt", options), encryption.seal(body, password)
    public = (1).to_bytes(4) + strings(contents.public)
    # The length leaves out the cipher's tag.
    return OPENSSH_MAGIC + header + public + length.to_bytes(4) + body


def _new_encryption(rounds: int, cipher: table.Cipher = DEFAULT_CIPHER) -> OpenSshEncryption:
    require_positive("the number of bcrypt rounds", rounds)
    if rounds > _MOST_ROUNDS:
        raise UsageError(f"an OpenSSH key can have at most {_MOST_ROUNDS:,} bcrypt rounds")
    return OpenSshEncryption.new(rounds, cipher)


def write(
    der: bytes,
    password: bytes | None = None,
    comment: str = "",
    rounds: int = DEFAULT_ROUNDS,
    limits: Limits = DEFAULT_LIMITS,
) -> bytes:
    """The PrivateKeyInfo `der` as the file that ssh-keygen would write.

    As there, the key is left plain if the password is `None` or empty. Raises `UnsupportedError`
    for a key that OpenSSH cannot use, `DamagedKeyError`, and `LimitError` for too many `rounds`.
    """
    contents = _contents_of(der, comment, limits)
    encryption = _new_encryption(rounds) if password else None
    check_new_costs([encryption.cost] if encryption else [], limits)
    return pem.write(LABEL, _encode(contents, encryption, password or b""), OPENSSH.line_width)


def _contents_of(der: bytes, comment: str, limits: Limits) -> _Contents:
    from keycask.formats.ssh.export import from_pkcs8  # which loads every family of keys

    if any(char == "\0" or "\ud800" <= char <= "\udfff" for char in comment):
        raise UsageError("the comment of an OpenSSH key must be text with no NUL in it")
    public, fields = from_pkcs8(der, limits)
    values = (fields[name] for name in public.type.in_openssh.split())
    return _Contents(public.blob, strings(public.name, *values, comment.encode()))


def create(
    entries: Sequence[Entry], policy: Policy, password: bytes | None, limits: Limits
) -> Plan:
    (key,) = entries
    contents = _contents_of(key.value or b"", key.name or "", limits)
    if password is None:
        return Plan((), (), lambda: _encode(contents, None, b""), LABEL)
    return _plan(contents, None, policy, Variant(password))._replace(pem_label=LABEL)


def _reprotect(container: Container, policy: Policy, password: bytes | None) -> Plan:
    (key,) = container.entries
    assert isinstance(key.metadata, _Contents)
    variant = container.variants[0] if password is None else Variant(password)
    return _plan(key.metadata, key.encryption, policy, variant)


def _plan(contents: _Contents, old: Encryption | None, policy: Policy, variant: Variant) -> Plan:
    if not variant.secret:
        raise UsageError(
            "an OpenSSH key cannot be encrypted under the empty password",
            hint="to store it unprotected: keycask decrypt FILE --to openssh -o NEW",
        )
    rounds = policy.for_rounds(OPENSSH.name, old.derivation.fields()["iterations"] if old else None)
    # A strong key keeps its cipher: whoever could read it still can.
    encryption = _new_encryption(rounds, old.cipher if old and old.is_strong else DEFAULT_CIPHER)
    return Plan(
        [encryption], [variant], lambda: _encode(contents, encryption, variant.secret), None
    )
