"""Make a new PKCS#12 file, laid out as OpenSSL does: the certificates, then the keys."""

from collections.abc import Iterator, Sequence

from keycask.asn1 import oids
from keycask.asn1.codec import Fields, encode
from keycask.formats.model import Entry, Plan, Policy
from keycask.formats.pkcs12.read import Part, flattened
from keycask.formats.pkcs12.write import write_store
from keycask.hashes import HASHES
from keycask.limits import Limits
from keycask.schemes.password import Variant

_ANY_EXTENDED_KEY_USAGE = "2.5.29.37.0"


def create(
    entries: Sequence[Entry], policy: Policy, password: bytes | None, limits: Limits
) -> Plan:
    """In `entries`, each key stands just before its own certificate."""
    assert password is not None
    variant = Variant(password)
    bags = list(_bags(entries))
    keys = [bag for bag in bags if bag.entry.kind == "key"]
    certificates = tuple(bag for bag in bags if bag.entry.kind == "certificate")
    mac, (for_certificates, *for_keys) = policy.for_store("pkcs12", None, [None] * (1 + len(keys)))

    encrypted = Entry("safe", encryption=for_certificates, variant=variant)
    safes = [Part(encrypted, {"contentType": oids.ENCRYPTED_DATA}, certificates)]
    shrouded = tuple(
        bag._replace(entry=bag.entry._replace(encryption=encryption, variant=variant))
        for bag, encryption in zip(keys, for_keys, strict=True)
    )
    if shrouded:
        safes.append(Part(Entry("safe"), {"contentType": oids.DATA}, shrouded))

    def write() -> bytes:
        return write_store(safes, (part.entry for part in flattened(safes)), mac, variant)

    return Plan([mac, for_certificates, *for_keys], [variant], write, "PKCS12")


def _bags(entries: Sequence[Entry]) -> Iterator[Part]:
    key_ids: dict[int, bytes] = {}
    for at, entry in enumerate(entries):
        assert entry.value is not None
        if entry.kind == "key":
            # As in OpenSSL, the certificate's SHA-1. Two aliases may share a certificate.
            key_id = HASHES["sha1"].digest(entries[at + 1].value or b"")
            key_id += at.to_bytes(4) if key_id in key_ids.values() else b""
            key_ids[at] = key_ids[at + 1] = key_id
            fields: Fields = {}
        else:
            bag = {"certId": oids.X509_CERTIFICATE, "certValue": encode("OctetString", entry.value)}
            fields = {"bagId": oids.CERT_BAG, "bagValue": encode("rfc7292.CertBag", bag)}
        yield Part(entry, fields | {"bagAttributes": _attributes(entry, key_ids.get(at)) or None})


def _attributes(entry: Entry, key_id: bytes | None) -> list[Fields]:
    values = {}
    if entry.name:
        values[oids.FRIENDLY_NAME] = encode("BMPString", entry.name.encode("utf-16-be"))
    if key_id:
        values[oids.LOCAL_KEY_ID] = encode("OctetString", key_id)
    if entry.trusted:
        values[oids.TRUSTED_KEY_USAGE] = encode("ObjectIdentifier", _ANY_EXTENDED_KEY_USAGE)
    attributes = [{"attrType": oid, "attrValues": [value]} for oid, value in values.items()]
    # DER has the members of a SET OF in the order of their encodings.
    return sorted(attributes, key=lambda each: encode("rfc7292.PKCS12Attribute", each))
