"""Whether a key signed a certificate. This orders a chain; it does not decide whom to trust."""

from typing import Any

from keycask.asn1 import der, oids
from keycask.asn1.framing import OID, Element, Structure
from keycask.errors import MalformedError
from keycask.keys import curves
from keycask.keys.public_info import PublicKeyInfo
from keycask.keys.x509 import X509
from keycask.limits import Limits

_SHA_2 = ("SHA256", "SHA384", "SHA512", "SHA224")
#: The type of key and cryptography's name for the hash, by the OID of a signature algorithm.
_ALGORITHMS: dict[str, tuple[str, str | None]] = {
    "1.2.840.113549.1.1.4": (oids.RSA, "MD5"),
    "1.2.840.113549.1.1.5": (oids.RSA, "SHA1"),
    **{f"1.2.840.113549.1.1.{arc}": (oids.RSA, name) for arc, name in enumerate(_SHA_2, 11)},
    oids.RSA_PSS: (oids.RSA, None),
    "1.2.840.10045.4.1": (oids.EC, "SHA1"),
    **{f"1.2.840.10045.4.3.{arc}": (oids.EC, name) for arc, name in enumerate(sorted(_SHA_2), 1)},
    oids.ED25519: (oids.ED25519, None),
    oids.ED448: (oids.ED448, None),
}
_PSS_HASHES = {f"2.16.840.1.101.3.4.2.{arc}": name for arc, name in enumerate(_SHA_2, 1)}


def is_signed_by(certificate: X509, key: PublicKeyInfo, limits: Limits) -> bool | None:
    """`None` where cryptography lacks the algorithm or the curve, or cannot load the key."""
    from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm

    try:
        _verify(certificate, key, limits)
    except InvalidSignature:
        return False
    except (LookupError, ValueError, UnsupportedAlgorithm):
        return None
    return True


def _verify(certificate: X509, key: PublicKeyInfo, limits: Limits) -> None:
    from cryptography.exceptions import InvalidSignature
    from cryptography.hazmat.primitives import hashes
    from cryptography.hazmat.primitives.asymmetric import ec, ed448, ed25519, padding, rsa

    def hash_named(name: str | None) -> Any:
        return vars(hashes)[name or "SHA1"]()

    algorithm = Structure(certificate.signature_algorithm, limits)
    oid = _oid_of(algorithm, algorithm.root)
    key_type, hash_name = _ALGORITHMS[oid]
    signed = certificate.signature, certificate.signed_part
    if key_type != (oids.RSA if key.oid == oids.RSA_PSS else key.oid):
        raise InvalidSignature
    if key_type == oids.RSA:
        scheme: padding.AsymmetricPadding = padding.PKCS1v15()
        if oid == oids.RSA_PSS:
            hash_name, mask_hash = _pss_hashes(algorithm)
            scheme = padding.PSS(padding.MGF1(hash_named(mask_hash)), padding.PSS.AUTO)
        n, e = key.rsa_numbers(limits)
        rsa.RSAPublicNumbers(e, n).public_key().verify(*signed, scheme, hash_named(hash_name))
    elif key_type == oids.EC:
        curve = curves.read_curve(key.parameters, limits)
        if not isinstance(curve, curves.LibraryCurve):
            raise LookupError(curve.name)
        public = ec.EllipticCurvePublicKey.from_encoded_point(
            curve.curve, curves.compressed(key.key)
        )
        public.verify(*signed, ec.ECDSA(hash_named(hash_name)))
    elif key_type == oids.ED25519:
        ed25519.Ed25519PublicKey.from_public_bytes(key.key).verify(*signed)
    else:
        ed448.Ed448PublicKey.from_public_bytes(key.key).verify(*signed)


def _pss_hashes(algorithm: Structure) -> tuple[str | None, str | None]:
    """The hash of the message and that of the mask (RFC 4055 section 3.1). `None` is SHA-1."""
    message = mask = None
    for field in algorithm.root.children[1].children:
        if field.tag == der.TAGGED_0:
            message = _PSS_HASHES[_oid_of(algorithm, field.children[0])]
        elif field.tag == der.TAGGED_1:
            mask = _PSS_HASHES[_oid_of(algorithm, field.children[0].children[1])]
    return message, mask


def _oid_of(structure: Structure, identifier: Element) -> str:
    if identifier.shape[:1] != (OID,):
        raise MalformedError("the certificate is damaged: it names no signature algorithm")
    return der.dotted(structure.contents_of(identifier.children[0]))
