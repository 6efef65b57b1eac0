"""The KDFs that PuTTY and Java made up for their own files."""

from collections.abc import Iterator

from keycask import kdf
from keycask.findings import Finding
from keycask.hashes import HASHES
from keycask.schemes.derivation.base import IteratedHash


def sha1(data: bytes) -> bytes:
    return HASHES["sha1"].digest(data)


class _SingleHash(IteratedHash):
    def findings(self) -> Iterator[Finding]:
        message = (
            "The password is hashed only once, so trying one costs an attacker next to nothing."
        )
        yield Finding("broken-scheme", message)


class Ppk2Derivation(_SingleHash):
    """Appendix C.5.1 of the PuTTY manual. It has no salt."""

    name, title, short_title = "ppk2", "PPK 2 KDF", "PPK2KDF"

    def derive(self, secret: bytes, length: int) -> bytes:
        return b"".join(sha1(counter.to_bytes(4) + secret) for counter in (0, 1))[:length]


class JksDerivation(_SingleHash):
    """The key stream of OpenJDK's sun.security.provider.KeyProtector."""

    name, title, short_title = "jks", "JKS KDF", "JKSKDF"

    def derive(self, secret: bytes, length: int) -> bytes:
        stream, block = bytearray(), self.salt
        while len(stream) < length:
            block = sha1(secret + block)
            stream += block
        return bytes(stream[:length])

    def encode_password(self, password: bytes) -> bytes:
        """UTF-16BE, with no terminator."""
        return kdf.bmp_string(password)[:-2]


class JceksDerivation(IteratedHash):
    """That of OpenJDK's PBEWithMD5AndTripleDES: a chain of MD5 from each half of the salt."""

    name, title, short_title = "jceks", "JCEKS KDF", "JCEKSKDF"

    def derive(self, secret: bytes, length: int) -> bytes:
        # hashlib, since a call into cryptography costs more than a round of MD5 does.
        from hashlib import md5

        first, second = self.salt[:4], self.salt[4:]
        derived = b""
        for block in (first[::-1] if first == second else first, second):
            for _ in range(self.iterations):
                block = md5(block + secret, usedforsecurity=False).digest()
            derived += block
        return derived[:length]
