"""Build ASN.1 by hand, so that test inputs owe nothing to keycask's own encoder."""

import base64

PBES2, PBKDF2, PBMAC1 = (f"1.2.840.113549.1.5.{arc}" for arc in (13, 12, 14))
SCRYPT = "1.3.6.1.4.1.11591.4.11"
HMAC_SHA1, HMAC_SHA256 = "1.2.840.113549.2.7", "1.2.840.113549.2.9"
AES_256_CBC, AES_256_GCM = "2.16.840.1.101.3.4.1.42", "2.16.840.1.101.3.4.1.46"
NULL = b"\x05\x00"
SALT, IV = b"sixteen byte slt", b"sixteen byte iv."


def tlv(tag, *contents):
    body = b"".join(contents)
    if len(body) < 128:
        return bytes([tag, len(body)]) + body
    length = len(body).to_bytes((len(body).bit_length() + 7) // 8)
    return bytes([tag, 128 + len(length)]) + length + body


def sequence(*contents):
    return tlv(0x30, *contents)


def octets(value):
    return tlv(0x04, value)


def integer(value):
    return tlv(0x02, value.to_bytes(value.bit_length() // 8 + 1, signed=True))


def oid(dotted):
    first, second, *rest = map(int, dotted.split("."))
    body = b""
    for arc in [40 * first + second, *rest]:
        digits = [arc & 127]
        while arc := arc >> 7:
            digits.insert(0, arc & 127 | 128)
        body += bytes(digits)
    return tlv(0x06, body)


def algorithm(dotted, *parameters):
    return sequence(oid(dotted), *parameters)


def pbkdf2(iterations=1, *rest, salt=SALT):
    """`rest` is the keyLength and the PRF, encoded. With neither, the PRF is HMAC-SHA-256."""
    rest = rest or [algorithm(HMAC_SHA256, NULL)]
    return algorithm(PBKDF2, sequence(octets(salt), integer(iterations), *rest))


def scrypt(n, r, p):
    return algorithm(SCRYPT, sequence(octets(SALT), integer(n), integer(r), integer(p)))


def pbes2(kdf=None, cipher=None):
    return algorithm(PBES2, sequence(kdf or pbkdf2(), cipher or algorithm(AES_256_CBC, octets(IV))))


def envelope(identifier, ciphertext=bytes(64)):
    return sequence(identifier, octets(ciphertext))


def pem(label, data):
    body = base64.b64encode(data).decode()
    lines = [body[at : at + 64] for at in range(0, len(body), 64)]
    return "\n".join([f"-----BEGIN {label}-----", *lines, f"-----END {label}-----\n"]).encode()


def unpem(text):
    return base64.b64decode(b"".join(text.splitlines()[1:-1]))
