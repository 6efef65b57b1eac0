"""Write an unlocked PKCS#12 file again, changing nothing but its protection."""

from collections.abc import Iterator, Sequence
from typing import TypeVar

from keycask.asn1 import oids
from keycask.asn1.codec import NULL, Fields, decode, encode
from keycask.formats.model import Container, Entry, Plan, Policy
from keycask.formats.pkcs8 import seal_key
from keycask.formats.pkcs12.read import Part, Store
from keycask.schemes.authentication import Authentication, ClassicMac, Pbmac1Authentication
from keycask.schemes.derivation.legacy import Pkcs12Derivation, UnterminatedPkcs12Derivation
from keycask.schemes.encryption import Pbes2Encryption
from keycask.schemes.password import Variant
from keycask.schemes.protection import Protection

P = TypeVar("P", bound=Protection)


def reprotect(store: Store, old: Container, policy: Policy, password: bytes | None) -> Plan:
    """What was encrypted stays so, and a key that lay in the open becomes so."""
    sealed = [at for at, entry in enumerate(old.entries) if entry.encryption or entry.exposed]
    mac, encryptions = policy.for_store(
        old.item.format.name, old.mac, [old.entries[at].encryption for at in sealed]
    )
    for_mac, for_parts = _kept_passwords(old) if password is None else 2 * (Variant(password),)
    if not (for_mac.secret or all(variant.terminated for variant in old.variants)):
        mac, encryptions = _unterminated(mac), list(map(_unterminated, encryptions))
    entries = list(old.entries)
    for at, encryption in zip(sealed, encryptions, strict=True):
        keeps_own = password is None and entries[at].has_own_password
        variant = entries[at].variant if keeps_own else for_parts
        entries[at] = entries[at]._replace(encryption=encryption, variant=variant)

    own = [entry.variant for entry in old.entries if entry.has_own_password and entry.variant]

    def write() -> bytes:
        return write_store(store.safes, iter(entries), mac, for_mac)

    return Plan([mac, *encryptions], [for_mac, *own, for_parts], write, None)


def _unterminated(protection: P) -> P:
    """The empty password keeps the spelling that the file's readers took."""
    old = protection.derivation
    if not isinstance(old, Pkcs12Derivation):
        return protection
    return protection.with_derivation(
        UnterminatedPkcs12Derivation(old.salt, old.hash, old.iterations)
    )


def _kept_passwords(old: Container) -> tuple[Variant, Variant]:
    """The PKCS#12 KDF takes text, so only a part under PBES2 shows which bytes were meant."""
    under_pbes2 = (
        entry.variant
        for entry in old.entries
        if entry.variant
        and not entry.has_own_password
        and isinstance(entry.encryption, Pbes2Encryption)
    )
    return old.variants[0], next(under_pbes2, old.variants[0])


def write_store(
    safes: Sequence[Part], entries: Iterator[Entry], mac: Authentication, password: Variant
) -> bytes:
    """`entries` has, for each part in file order, its value, new encryption and password."""
    signed = encode("rfc7292.AuthenticatedSafe", [_safe(safe, entries) for safe in safes])
    mac_data = _mac_data(mac, mac.sign([signed], password.secret))
    return encode("rfc7292.PFX", {"version": 3, "authSafe": _data(signed), "macData": mac_data})


def _safe(safe: Part, entries: Iterator[Entry]) -> Fields:
    entry, contents = next(entries), _bags(safe.children, entries)
    if safe.fields["contentType"] == oids.DATA:
        return _data(contents)
    if not (entry.encryption and entry.variant):  # an EncryptedData with no content
        return safe.fields
    encrypted: Fields = {"version": 0, "encryptedContentInfo": {"contentType": oids.DATA}}
    if "content" in safe.fields:
        encrypted = decode("rfc5652.EncryptedData", safe.fields["content"])
    encrypted["encryptedContentInfo"] |= {
        "contentEncryptionAlgorithm": entry.encryption.identifier(),
        "encryptedContent": entry.encryption.seal(contents, entry.variant.secret),
    }
    return safe.fields | {"content": encode("rfc5652.EncryptedData", encrypted)}


def _bags(bags: Sequence[Part], entries: Iterator[Entry]) -> bytes:
    return encode("rfc7292.SafeContents", [bag.fields | _changes(bag, entries) for bag in bags])


def _changes(bag: Part, entries: Iterator[Entry]) -> Fields:
    entry = next(entries)
    if entry.kind == "nested":
        return {"bagValue": _bags(bag.children, entries)}
    if not entry.encryption:  # a key in an encrypted safe may have been respelled
        return {"bagValue": entry.value} if entry.kind == "key" else {}
    assert entry.value is not None
    assert entry.variant is not None
    sealed = seal_key(entry.value, entry.encryption, entry.variant.secret)
    if entry.kind == "key":
        return {"bagId": oids.SHROUDED_KEY_BAG, "bagValue": sealed}
    secret = decode("rfc7292.SecretBag", bag.fields["bagValue"])
    secret["secretValue"] = encode("OctetString", sealed)
    return {"bagValue": encode("rfc7292.SecretBag", secret)}


def _data(contents: bytes) -> Fields:
    return {"contentType": oids.DATA, "content": encode("OctetString", contents)}


def _mac_data(mac: Authentication, value: bytes) -> Fields:
    if isinstance(mac, Pbmac1Authentication):
        # RFC 9579 ignores the outer salt, yet wants one that is not empty.
        identifier, salt, iterations = mac.identifier(), b"NOT USED", 1
    else:
        assert isinstance(mac, ClassicMac)
        identifier = {"algorithm": mac.oid, "parameters": NULL}
        salt, iterations = mac.derivation.salt, mac.derivation.iterations
    return {
        "mac": {"digestAlgorithm": identifier, "digest": value},
        "macSalt": salt,
        "iterations": iterations,
    }
