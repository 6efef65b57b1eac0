"""Keys from before PKCS#8: PKCS#1 RSA, SEC 1 EC and OpenSSL's DSA."""

from keycask.asn1 import oids
from keycask.asn1.codec import NULL, decode, encode
from keycask.asn1.framing import Structure
from keycask.errors import UnsupportedError, damaged
from keycask.keys.shapes import traditional_type
from keycask.limits import Limits

_LARGEST_DSA_BITS = 16_384


def to_pkcs8(structure: Structure) -> bytes:
    """The PrivateKeyInfo that OpenSSL makes of the same key."""
    kind, key = traditional_type(structure), structure.definite
    if kind == "RSA":
        algorithm, parameters = oids.RSA, NULL
    elif kind == "DSA":
        fields = decode("rfc2459.DSAPrivateKey", key)
        algorithm = oids.DSA
        parameters = encode("rfc3279.Dss_Parms", {name: fields[name] for name in "pqg"})
        key = encode("Integer", fields["private"])
    else:
        fields = decode("ECPrivateKey", key)
        if "parameters" not in fields:
            raise damaged("it is an EC key that does not name its curve")
        algorithm, parameters = oids.EC, encode("ECParameters", fields.pop("parameters"))
        key = encode("ECPrivateKey", fields)
    identifier = {"algorithm": algorithm, "parameters": parameters}
    return encode(
        "OneAsymmetricKey", {"version": 0, "privateKeyAlgorithm": identifier, "privateKey": key}
    )


def from_pkcs8(der: bytes, limits: Limits) -> tuple[str, bytes]:
    """The PEM label and the DER of the same key in its traditional form."""
    fields = decode("OneAsymmetricKey", Structure(der, limits).definite)
    oid = fields["privateKeyAlgorithm"]["algorithm"]
    parameters = fields["privateKeyAlgorithm"].get("parameters")
    if oid not in (oids.RSA, oids.EC, oids.DSA):
        raise UnsupportedError(
            f"{oids.name_of(oid) or oid} keys have no traditional form: only RSA, EC and DSA do",
            oid=oid,
            name=oids.name_of(oid),
            hint="leave out --traditional to get PKCS#8",
        )
    key = Structure(fields["privateKey"], limits).definite
    if oid == oids.EC:
        curve = {"parameters": decode("ECParameters", parameters)}
        key = encode("ECPrivateKey", curve | decode("ECPrivateKey", key))
    elif oid == oids.DSA:
        group, private = decode("rfc3279.Dss_Parms", parameters), decode("Integer", key)
        if not (0 < private < group["p"] < 2**_LARGEST_DSA_BITS):
            raise damaged("its DSA numbers are out of range")
        public = pow(group["g"], private, group["p"])  # PKCS#8 does not store it
        key = encode(
            "rfc2459.DSAPrivateKey", {"version": 0, **group, "public": public, "private": private}
        )
    return f"{oids.name_of(oid)} PRIVATE KEY", key
