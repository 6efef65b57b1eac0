"""Keys from before PKCS#8: PKCS#1 RSA, SEC 1 EC and OpenSSL's DSA, and DEK-Info around them."""

from keycask.asn1 import oids
from keycask.asn1.codec import NULL, decode, encode
from keycask.asn1.framing import Structure, announced_size
from keycask.ciphers import engine, table
from keycask.containers.diagnosis import damaged
from keycask.containers.identify import opens_like_key, traditional_type
from keycask.containers.item import Item
from keycask.containers.text.pem import DekInfo
from keycask.errors import MalformedError, UnsupportedError
from keycask.limits import Limits
from keycask.schemes.derivation import Derivation
from keycask.schemes.encryption import Encryption
from keycask.schemes.password import Password

_LARGEST_DSA_BITS = 16_384


def encrypted_item(dek_info: DekInfo, ciphertext: bytes) -> Item:
    cipher, iv = dek_info
    if cipher.mode == "gcm":  # OpenSSL once wrote this, and left the tag out
        cipher = table.unsupported(cipher.name)
    try:
        if iv is None or (cipher.iv_length and len(iv) != cipher.iv_length):
            raise damaged(f"the IV in its DEK-Info line does not fit {cipher.label}")
        engine.check_length(cipher, ciphertext)
    except MalformedError as error:
        return Item("traditional-encrypted", error=error)
    # The salt is the start of the IV. Where the mode has none, OpenSSL reads zeros.
    derivation = Derivation("dek-info", iv[:8].ljust(8, b"\0"), "md5", iterations=1)
    encryption = Encryption("DEK-Info", None, derivation, cipher, iv)
    return Item("traditional-encrypted", encryption=encryption, ciphertext=ciphertext)


def check_not_cut(encryption: Encryption, ciphertext: bytes, password: Password) -> None:
    """Tell a lost line from a wrong password. Under DEK-Info only the plaintext has a length."""
    cipher, derivation = encryption.cipher, encryption.derivation
    for _, secret in derivation.attempts(password):
        key = derivation.derive(secret, cipher.key_length)
        padded = engine.transform(cipher, key, encryption.iv, ciphertext, encrypting=False)
        if _announces_more(padded, len(padded) - cipher.padded) or (
            cipher.padded and _ends_in_long_padding(padded, cipher.block_size)
        ):
            raise damaged("the password is right, but the key is truncated or has lost a line")


def _announces_more(plaintext: bytes, available: int) -> bool:
    return opens_like_key(plaintext) and announced_size(plaintext) > available


def _ends_in_long_padding(plaintext: bytes, block_size: int) -> bool:
    """All that is left to go by once the first line is lost. Chance gives it once in 2^32."""
    count = plaintext[-1]
    return 4 <= count <= block_size and plaintext.endswith(count * plaintext[-1:])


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
