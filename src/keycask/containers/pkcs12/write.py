"""Write an unlocked PKCS#12 file again, changing nothing but its protection."""

from collections.abc import Mapping

from keycask.asn1 import oids
from keycask.asn1.codec import NULL, Fields, decode, encode
from keycask.containers.pkcs8 import seal_key
from keycask.containers.pkcs12.store import Part, Store
from keycask.schemes.authentication import Authentication, write_pbmac1
from keycask.schemes.encryption import Encryption
from keycask.schemes.identifiers import write_encryption


def parts_to_encrypt(store: Store) -> list[Part]:
    """Those that were encrypted, and any key that lay in the open."""
    return [part for part in store.parts() if part.encryption or part.exposed]


def write_store(
    store: Store,
    encryptions: Mapping[Part, Encryption],
    password: bytes,
    mac: Authentication,
    mac_password: bytes,
) -> bytes:
    def bags(parts: list[Part] | None) -> bytes:
        return encode("rfc7292.SafeContents", [part.fields | bag(part) for part in parts or []])

    def bag(part: Part) -> Fields:
        """The fields that change."""
        if part.kind == "nested":
            return {"bagValue": bags(part.children)}
        if part not in encryptions:
            return {}
        assert part.value is not None
        sealed = seal_key(part.value, encryptions[part], password)
        if part.kind == "key":
            return {"bagId": oids.SHROUDED_KEY_BAG, "bagValue": sealed}
        secret = decode("rfc7292.SecretBag", part.fields["bagValue"])
        secret["secretValue"] = encode("OctetString", sealed)
        return {"bagValue": encode("rfc7292.SecretBag", secret)}

    def safe(part: Part) -> Fields:
        if part.fields["contentType"] == oids.DATA:
            return _data(bags(part.children))
        if part not in encryptions:  # an EncryptedData with no content
            return part.fields
        encrypted = decode("rfc5652.EncryptedData", part.fields["content"])
        encrypted["encryptedContentInfo"] |= {
            "contentEncryptionAlgorithm": write_encryption(encryptions[part]),
            "encryptedContent": encryptions[part].seal(bags(part.children), password),
        }
        return part.fields | {"content": encode("rfc5652.EncryptedData", encrypted)}

    signed = encode("rfc7292.AuthenticatedSafe", [safe(part) for part in store.safes])
    mac_data = _mac_data(mac, mac.sign([signed], mac_password))
    return encode("rfc7292.PFX", {"version": 3, "authSafe": _data(signed), "macData": mac_data})


def _data(contents: bytes) -> Fields:
    return {"contentType": oids.DATA, "content": encode("OctetString", contents)}


def _mac_data(mac: Authentication, value: bytes) -> Fields:
    if mac.scheme == "PBMAC1":
        # RFC 9579 ignores the outer salt, yet wants one that is not empty.
        identifier, salt, iterations = write_pbmac1(mac), b"NOT USED", 1
    else:
        identifier = {"algorithm": mac.oid, "parameters": NULL}
        salt, iterations = mac.derivation.salt, mac.derivation.iterations
    return {
        "mac": {"digestAlgorithm": identifier, "digest": value},
        "macSalt": salt,
        "iterations": iterations,
    }
