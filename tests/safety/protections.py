"""Read the salts, IVs and costs in a file, without keycask."""

import base64
import hashlib
import re
from typing import NamedTuple

from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from pyasn1.codec.der import decoder

from tests import der

#: The most that a KDF does in these tests, whatever a file says. OpenSSL's default count fits.
CHEAP = {"iterations": 2048, "n": 16, "r": 1, "p": 1}
HMAC_SHA512 = "1.2.840.113549.2.11"
DATA, ENCRYPTED_DATA = "1.2.840.113549.1.7.1", "1.2.840.113549.1.7.6"
_HASHES = {
    der.HMAC_SHA1: "sha1",
    der.HMAC_SHA256: "sha256",
    "1.2.840.113549.2.10": "sha384",
    HMAC_SHA512: "sha512",
    "1.3.14.3.2.26": "sha1",
    "2.16.840.1.101.3.4.2.1": "sha256",
    "2.16.840.1.101.3.4.2.2": "sha384",
    "2.16.840.1.101.3.4.2.3": "sha512",
}
_OLDER_SCHEME = r"1\.2\.840\.113549\.1\.(12\.1\.[1-6]|5\.(1|3|4|6|10|11))"


class Protection(NamedTuple):
    salt: bytes
    iterations: int = 0
    hash: str | None = None
    scrypt: tuple[int, int, int] | None = None
    iv: bytes = b""
    cipher: str | None = None


def elements(data):
    """The encoding of each DER value in a row of them."""
    found = []
    while data:
        header, length = _header(data)
        found.append(data[: header + length])
        data = data[header + length :]
    return found


def contents(element):
    return element[_header(element)[0] :]


def fields(element):
    return elements(contents(element))


def _header(data):
    extra = max(data[1] - 128, 0)
    return 2 + extra, int.from_bytes(data[2 : 2 + extra]) if extra else data[1]


def _number(element):
    return int.from_bytes(contents(element))


def _dotted(element):
    return str(decoder.decode(element)[0])


def protection_of(identifier):
    """What the AlgorithmIdentifier of a scheme or a KDF says."""
    oid, parameters = fields(identifier)
    oid, (first, second, *rest) = _dotted(oid), fields(parameters)
    if oid == der.PBMAC1:
        return protection_of(first)
    if oid == der.PBES2:
        cipher, iv = fields(second)
        if iv[0] == 0x30:
            (iv,) = [field for field in fields(iv) if field[0] == 0x04]
        return protection_of(first)._replace(iv=contents(iv), cipher=_dotted(cipher))
    if oid == der.SCRYPT:
        return Protection(contents(first), scrypt=tuple(map(_number, [second, *rest[:2]])))
    if oid == der.PBKDF2:
        hashes = [_HASHES[_dotted(fields(field)[0])] for field in rest if field[0] == 0x30]
        return Protection(contents(first), _number(second), hashes[0] if hashes else "sha1")
    assert re.fullmatch(_OLDER_SCHEME, oid)
    return Protection(contents(first), _number(second), cipher=oid)


def derive(protection, password, length=32):
    """The key from PBKDF2 or scrypt, at no more than the cost `CHEAP`."""
    secret, salt = password.encode(), protection.salt
    if protection.scrypt:
        n, r, p = map(min, protection.scrypt, (CHEAP[name] for name in "nrp"))
        return hashlib.scrypt(secret, salt=salt, n=n, r=r, p=p, dklen=length)
    iterations = min(protection.iterations, CHEAP["iterations"])
    return hashlib.pbkdf2_hmac(protection.hash, secret, salt, iterations, length)


def aes_cbc(protection, password):
    return Cipher(algorithms.AES(derive(protection, password)), modes.CBC(protection.iv))


def of_keys(data):
    """The protection of each encrypted key in PEM, or of the one key or tag in DER."""
    bodies = re.findall(rb"BEGIN ENCRYPTED PRIVATE KEY-----([^-]+)", data)
    envelopes = [base64.b64decode(body) for body in bodies] or [data]
    return [protection_of(fields(envelope)[0]) for envelope in envelopes]


def of_openssh(data):
    """The protection of each OpenSSH key in PEM."""
    for body in re.findall(rb"BEGIN OPENSSH PRIVATE KEY-----([^-]+)", data):
        cipher, _, options = base64.b64decode(body)[19:].partition(b"\0\0\0\6bcrypt")
        end = 8 + int.from_bytes(options[4:8])
        rounds = int.from_bytes(options[end : end + 4])
        yield Protection(options[8:end], rounds, cipher=cipher.decode())


def of_store(data, password):
    """A PKCS#12 file's MAC, then its parts. Only a safe under AES-256-CBC is looked into."""
    _, content, *mac_data = fields(data)
    found = [_of_mac(*mac_data) if mac_data else None]
    for safe in fields(contents(_explicit(content))):
        if _dotted(fields(safe)[0]) == DATA:
            found += _of_bags(contents(_explicit(safe)))
            continue
        _, identifier, ciphertext = fields(fields(_explicit(safe))[1])
        found.append(protection := protection_of(identifier))
        if protection.cipher == der.AES_256_CBC:
            padded = aes_cbc(protection, password).decryptor().update(contents(ciphertext))
            found += _of_bags(padded[: -padded[-1]])
    return found


def _explicit(typed_value):
    return contents(fields(typed_value)[1])


def _of_mac(mac_data):
    digest, salt, *count = fields(mac_data)
    identifier = fields(digest)[0]
    if (oid := _dotted(fields(identifier)[0])) == der.PBMAC1:
        return protection_of(identifier)
    return Protection(contents(salt), _number(count[0]) if count else 1, _HASHES[oid])


def _of_bags(safe_contents):
    for bag in fields(safe_contents):
        kind, value = fields(bag)[0][-1], _explicit(bag)  # the last arc of its OID
        if kind == 2:
            yield from of_keys(value)
        elif kind == 5 and (secret := contents(_explicit(value)))[0] == 0x30:
            yield from of_keys(secret)
        elif kind == 6:
            yield from _of_bags(value)
