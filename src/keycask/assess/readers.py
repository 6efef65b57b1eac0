"""Which programs open a file, looked up in measurements. docs/readers.md gives the method.

A file is described by traits, such as its KDF and its cipher, and by amounts, such as its salt's
length. A reader opens it if it took each of them. `python -m tools.readers` writes readers.json,
and describes its samples with the functions here, so the two cannot disagree on a name.
"""

import json
import os
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cache, lru_cache
from typing import NamedTuple, TypedDict

from keycask.ciphers.table import Cipher, cipher_named
from keycask.errors import UsageError
from keycask.schemes.authentication import Authentication, Pbmac1Authentication
from keycask.schemes.derivation.base import Derivation
from keycask.schemes.encryption import Encryption
from keycask.schemes.protection import Protection

MEASURED = (
    "openssl",
    "java17",
    "java21",
    "bouncycastle",
    "node",
    "gnutls",
    "openssh",
    "mbedtls",
    "go",
    "cryptography",
    "pycryptodome",
)
READERS: tuple[str, ...] = (*MEASURED, "fips")
#: These refuse any other password, whatever the scheme.
ASCII_ONLY = ("java17", "java21")
KEYTOOL_ITERATIONS = 5_000_000

#: The quirks that change how a file is spelt, and not what it says.
SPELLINGS = frozenset(
    {
        "indefinite-length",
        "long-form-length",
        "constructed-string",
        "trailing-data",
        "explicit-default",
        "missing-null",
        "nested-pbes2-oid",
        "wrong-label",
        "unusual-spelling",  # of many kinds, so it is never measured
    }
)

DATA_FILE = os.path.join(os.path.dirname(__file__), "readers.json")
#: A row of the data file has one of these for each reader, in the order of `MEASURED`.
CELLS = {"y": True, "n": False, "?": None}
#: Between the traits in the name of an exception.
AND = " + "

_SHA2 = ("sha224", "sha256", "sha384", "sha512", "sha512-224", "sha512-256")
_FIPS_SALT_LENGTH = 16  # NIST SP 800-132 section 5.1

Verdict = bool | None


class Table(TypedDict):
    """What was measured for one container."""

    traits: dict[str, str]
    #: Traits that some reader takes apart and not together.
    exceptions: dict[str, str]
    #: For each amount and reader, the fields of a `Span`.
    spans: dict[str, dict[str, list[int | None]]]


class Measurements(TypedDict):
    versions: dict[str, str]
    tables: dict[str, Table]


class Span(NamedTuple):
    """The values of an amount that a reader opened, and the nearest that it refused."""

    too_small: int | None = None
    least: int | None = None
    most: int | None = None
    too_large: int | None = None

    def verdict(self, value: int) -> Verdict:
        if self.least is not None and self.most is not None and self.least <= value <= self.most:
            return True
        if self.too_small is not None and value <= self.too_small:
            return False
        if self.too_large is not None and value >= self.too_large:
            return False
        return None


def check_readers(names: Iterable[str]) -> None:
    for name in names:
        if name not in READERS:
            raise UsageError(
                f"there is no reader named {name!r}", hint="the readers are " + ", ".join(READERS)
            )


def verdicts(
    container: str, protections: Sequence[Protection], quirks: Collection[str] = ()
) -> dict[str, Verdict]:
    """Whether each reader opens such a file. `None` is for what was not measured."""
    unread = container.endswith("-encrypted") and not protections
    if unread or container not in measurements()["tables"]:
        return dict.fromkeys(READERS)
    amounts = tuple(amount for each in protections for amount in amounts_of(each).items())
    found = _look_up(container, trait_sets(container, protections, quirks), amounts)
    return {**found, "fips": _meets_fips(protections) and "plain-key-bag" not in quirks}


def all_open(names: Iterable[str], container: str, protections: Sequence[Protection]) -> bool:
    """Whether each of the named readers is known to open such a file."""
    found = verdicts(container, protections)
    return all(found[name] for name in names)


def opens_any(container: str, reader: str) -> bool:
    """Whether the reader takes this container under some protection or other."""
    table = measurements()["tables"][container]
    return reader not in MEASURED or from_traits(table, [container], reader) is True


@cache
def measurements() -> Measurements:
    with open(DATA_FILE, "rb") as file:
        loaded: Measurements = json.load(file)
    return loaded


def trait_sets(
    container: str, protections: Sequence[Protection], quirks: Collection[str]
) -> tuple[tuple[str, ...], ...]:
    """For each encrypted part, its own traits after those of the file as a whole."""
    macs = [each for each in protections if isinstance(each, Authentication)]
    parts = [each for each in protections if isinstance(each, Encryption)]
    shared = [container, *sorted(SPELLINGS.intersection(quirks))]
    if "plain-key-bag" in quirks:
        shared.append("plain-key-bag")
    if macs:
        shared += _mac_traits(macs[0])
    elif container == "pkcs12":
        shared.append("no MAC" if parts else "no password")
    return tuple((*shared, *_encryption_traits(part)) for part in parts) or (tuple(shared),)


def amounts_of(protection: Protection) -> dict[str, int]:
    fields = protection.derivation.fields()
    if fields["name"] == "dek-info":  # it has no parameters
        return {}
    kdf = fields["name"] if isinstance(protection, Encryption) else protection.scheme
    amounts = {f"{kdf} salt": fields["salt_length"]}
    if "n" in fields:
        cost = protection.cost
        amounts[f"{kdf} memory"], amounts[f"{kdf} N*r*p"] = cost.memory, cost.scrypt_work
        amounts[f"{kdf} r"], amounts[f"{kdf} p"] = fields["r"], fields["p"]
    else:
        amounts[f"{kdf} iterations"] = fields["iterations"]
    if isinstance(protection, Pbmac1Authentication):
        amounts[f"{kdf} keyLength"] = fields.get("key_length", 0)
    return amounts


def from_traits(table: Table, traits: Collection[str], reader: str) -> Verdict:
    rows = [table["traits"].get(trait) for trait in traits]
    rows += [
        row
        for name, row in table["exceptions"].items()
        if all(trait in traits for trait in name.split(AND))
    ]
    column = MEASURED.index(reader)
    return _all_of(CELLS[row[column]] if row else None for row in rows)


@lru_cache(maxsize=1024)
def _look_up(
    container: str, parts: tuple[tuple[str, ...], ...], amounts: tuple[tuple[str, int], ...]
) -> dict[str, Verdict]:
    table = measurements()["tables"][container]

    def conditions(reader: str) -> Iterator[Verdict]:
        for traits in set(parts):
            yield from_traits(table, traits, reader)
        for name, value in amounts:
            yield Span(*table["spans"].get(name, {}).get(reader, ())).verdict(value)

    return {reader: _all_of(conditions(reader)) for reader in MEASURED}


def _all_of(conditions: Iterable[Verdict]) -> Verdict:
    """One refusal settles it, whatever else is unknown."""
    seen = set(conditions)
    if False in seen:
        return False
    return None if None in seen else True


def _encryption_traits(encryption: Encryption) -> tuple[str, ...]:
    scheme, derivation = encryption.scheme, encryption.derivation
    if scheme not in ("PBES2", "DEK-Info"):
        return (f"{scheme} {derivation.fields()['hash']} {encryption.cipher.name}",)
    cipher = _cipher_trait(encryption.cipher, len(encryption.iv), "bare-nonce" in encryption.quirks)
    if scheme == "DEK-Info":
        return (cipher,)
    key_length = "keyLength given" if "key_length" in derivation.fields() else "keyLength left out"
    return scheme, f"kdf {_kdf_name(derivation)}", cipher, key_length


def _mac_traits(mac: Authentication) -> tuple[str, ...]:
    if mac.scheme == "PBMAC1":
        return mac.scheme, f"PBMAC1 kdf {_kdf_name(mac.derivation)}", f"PBMAC1 hmac {mac.hash}"
    return (f"{mac.scheme} {mac.hash}",)


def _kdf_name(derivation: Derivation) -> str:
    hash = derivation.fields().get("hash")
    return f"{derivation.name}-{hash}" if hash else derivation.name


@lru_cache(maxsize=256)
def _cipher_trait(cipher: Cipher, iv_length: int, bare_nonce: bool) -> str:
    """The cipher's name, and whatever about this use of it the name does not say."""
    details = [f"cipher {cipher.name}"]
    if cipher.algorithm is not None:
        usual = cipher_named(cipher.name)
        if cipher.oid != usual.oid:
            details.append(f"OID {cipher.oid}")
        if cipher.key_length != usual.key_length:
            details.append(f"{cipher.key_length}-byte key")
        if cipher.tag_length != usual.tag_length:
            details.append(f"{cipher.tag_length}-byte tag")
        if cipher.mode == "gcm" and iv_length != usual.iv_length:
            details.append(f"{iv_length}-byte nonce")
        if bare_nonce:  # a cipher of its own, since a reader may take this form and no other
            details.append("bare-nonce")
    return ", ".join(details)


def _meets_fips(protections: Sequence[Protection]) -> bool:
    """A policy, not a measurement: PBKDF2 with SHA-2 and a long salt, for AES or for an HMAC."""

    def approved(protection: Protection) -> bool:
        derivation = protection.derivation
        if isinstance(protection, Encryption):
            primitive = protection.cipher.name.startswith("aes")
        else:
            primitive = isinstance(protection, Authentication) and protection.hash in _SHA2
        return (
            primitive
            and derivation.name == "pbkdf2"
            and derivation.fields()["hash"] in _SHA2
            and len(derivation.salt) >= _FIPS_SALT_LENGTH
        )

    return bool(protections) and all(map(approved, protections))
