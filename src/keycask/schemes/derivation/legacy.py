"""The KDFs from before PBKDF2. The scheme around each implies it, so none has an OID."""

from collections.abc import Iterator

from keycask import kdf
from keycask.schemes.derivation.base import IteratedHash
from keycask.schemes.password import Password, Variant


class Pbkdf1Derivation(IteratedHash):
    """RFC 8018 section 5.1."""

    name, title, short_title = "pbkdf1", "PBKDF1", "PBKDF1"

    def derive(self, secret: bytes, length: int) -> bytes:
        count = self.iterations
        return kdf.pbkdf1(secret, self.salt, iterations=count, length=length, hash=self.hash)


class Pkcs12Derivation(IteratedHash):
    """RFC 7292 appendix B."""

    name, title, short_title = "pkcs12", "PKCS#12 KDF", "PKCS12KDF"

    def derive(self, secret: bytes, length: int, purpose: int = kdf.PKCS12_KEY) -> bytes:
        count, hash = self.iterations, self.hash
        return kdf.pkcs12_kdf(
            secret, self.salt, iterations=count, length=length, hash=hash, purpose=purpose
        )

    def encode_password(self, password: bytes) -> bytes:
        return kdf.bmp_string(password)

    def attempts(self, password: Password) -> Iterator[tuple[Variant, bytes]]:
        for variant, secret in super().attempts(password):
            yield variant._replace(terminated=bool(secret)), secret

    def _encodings(self, password: bytes) -> Iterator[tuple[str | None, bytes]]:
        yield None, self.encode_password(password)
        # RFC 7292 can be read both ways on whether the empty password has its terminator.
        if not password:
            yield None, b""
        widened = kdf.bmp_string(password.decode("latin-1").encode())
        yield "with each byte taken for a character, as OpenSSL 1.0 did", widened


class UnterminatedPkcs12Derivation(Pkcs12Derivation):
    """Writes the empty password as no bytes. Some readers take only that, and some only `00 00`."""

    def encode_password(self, password: bytes) -> bytes:
        return password and super().encode_password(password)


class BytesToKey(IteratedHash):
    """OpenSSL's KDF behind a PEM `DEK-Info` header. It is always one round of MD5."""

    name, title, short_title = "dek-info", "EVP_BytesToKey", "BytesToKey"

    def derive(self, secret: bytes, length: int) -> bytes:
        return kdf.dek_info_kdf(secret, self.salt, length=length)
