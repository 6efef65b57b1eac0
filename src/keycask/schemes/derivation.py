"""One use of a KDF, and the AlgorithmIdentifiers of PBKDF2 and scrypt."""

from collections.abc import Iterator
from typing import NamedTuple

from keycask import kdf
from keycask.asn1 import oids
from keycask.asn1.codec import NULL, Fields, decode, encode
from keycask.errors import LimitError, MalformedError, UnsupportedError, UsageError
from keycask.hashes import HASHES, HASHES_BY_HMAC_OID
from keycask.limits import Cost, scrypt_cost, spell
from keycask.schemes.password import Form, Password

_LABELS = {"pbkdf1": "PBKDF1", "pbkdf2": "PBKDF2", "pkcs12": "PKCS12KDF", "dek-info": "BytesToKey"}


class Derivation(NamedTuple):
    name: str  # "pbkdf2", "scrypt", "pbkdf1", "pkcs12" or "dek-info"
    salt: bytes
    hash: str = "sha256"
    iterations: int = 0
    n: int = 0
    r: int = 0
    p: int = 0
    key_length: int | None = None  # where the parameters spell it out

    @property
    def oid(self) -> str | None:
        return {"pbkdf2": oids.PBKDF2, "scrypt": oids.SCRYPT}.get(self.name)

    @property
    def label(self) -> str:
        if self.name == "scrypt":
            return "scrypt"
        return f"{_LABELS[self.name]}-{HASHES[self.hash].label}"

    @property
    def effort(self) -> str:
        if self.name == "scrypt":
            return f"N={self.n}, r={self.r}, p={self.p}"
        return f"{self.iterations:,} iteration{'s' * (self.iterations != 1)}"

    @property
    def cost(self) -> Cost:
        if self.name == "scrypt":
            cost = scrypt_cost(self.n, self.r, self.p)
        elif self.name == "pbkdf2":
            cost = Cost(iterations=self.iterations)
        else:
            cost = Cost(legacy_iterations=self.iterations)
        return cost._replace(key_length=self.key_length or 0, salt_length=len(self.salt))

    def attempts(self, password: Password) -> Iterator[tuple[Form, bytes]]:
        """Each distinct input to `derive` that `password` may stand for, the standard one first."""
        seen = set()
        for form in password.forms:
            for how, secret in self._encodings(form.secret):
                if secret not in seen:
                    seen.add(secret)
                    yield Form(form.secret, form.how or how), secret

    def encode_password(self, password: bytes) -> bytes:
        """The standard input to `derive`."""
        return kdf.bmp_string(password) if self.name == "pkcs12" else password

    def _encodings(self, password: bytes) -> Iterator[tuple[str | None, bytes]]:
        yield None, self.encode_password(password)
        if self.name == "pkcs12":
            # RFC 7292 can be read both ways on whether the empty password has its terminator.
            if not password:
                yield None, b""
            widened = kdf.bmp_string(password.decode("latin-1").encode())
            yield "with each byte taken for a character, as OpenSSL 1.0 did", widened

    def derive(self, secret: bytes, length: int, purpose: int = kdf.PKCS12_KEY) -> bytes:
        if self.name == "scrypt":
            return kdf.scrypt(secret, self.salt, n=self.n, r=self.r, p=self.p, length=length)
        if self.name == "dek-info":
            return kdf.dek_info_kdf(secret, self.salt, length=length)
        count, hash = self.iterations, self.hash
        if self.name == "pkcs12":
            return kdf.pkcs12_kdf(
                secret, self.salt, iterations=count, length=length, hash=hash, purpose=purpose
            )
        function = kdf.pbkdf2 if self.name == "pbkdf2" else kdf.pbkdf1
        return function(secret, self.salt, iterations=count, length=length, hash=hash)


def read_derivation(identifier: Fields, quirks: set[str]) -> Derivation:
    oid, parameters = identifier["algorithm"], identifier.get("parameters")
    if oid == oids.PBKDF2:
        fields = decode("PBKDF2Params", parameters)
        if "otherSource" in fields["salt"]:
            raise UnsupportedError(
                "a PBKDF2 salt from otherSource is not supported: RFC 8018 reserves that choice",
                oid=fields["salt"]["otherSource"]["algorithm"],
                name="otherSource",
            )
        hash = read_hmac(fields["prf"], "PBKDF2 function", quirks) if "prf" in fields else "sha1"
        if "prf" in fields and fields["prf"]["algorithm"] == HASHES["sha1"].hmac_oids[0]:
            quirks.add("explicit-default")
        iterations = read_count("iteration count", fields["iterationCount"])
        derivation = Derivation("pbkdf2", fields["salt"]["specified"], hash, iterations)
    elif oid == oids.SCRYPT:
        fields = decode("ScryptParams", parameters)
        n = read_count("scrypt N", fields["costParameter"])
        r = read_count("scrypt r", fields["blockSize"])
        p = read_count("scrypt p", fields["parallelizationParameter"])
        try:
            kdf.check_scrypt_parameters(n, r, p)
        except UsageError as error:
            raise impossible(error.message) from None
        derivation = Derivation("scrypt", fields["salt"], n=n, r=r, p=p)
    else:
        raise oids.unsupported("key derivation function", oid)
    if "keyLength" in fields:
        return derivation._replace(key_length=read_count("keyLength", fields["keyLength"]))
    return derivation


def write_derivation(derivation: Derivation) -> Fields:
    fields: Fields = {"keyLength": derivation.key_length}
    if derivation.name == "scrypt":
        fields |= {
            "salt": derivation.salt,
            "costParameter": derivation.n,
            "blockSize": derivation.r,
            "parallelizationParameter": derivation.p,
        }
        return {"algorithm": oids.SCRYPT, "parameters": encode("ScryptParams", fields)}
    fields |= {"salt": {"specified": derivation.salt}, "iterationCount": derivation.iterations}
    if derivation.hash != "sha1":  # DER leaves a default out
        fields["prf"] = write_hmac(derivation.hash)
    return {"algorithm": oids.PBKDF2, "parameters": encode("PBKDF2Params", fields)}


def read_hmac(identifier: Fields, role: str, quirks: set[str]) -> str:
    if identifier["algorithm"] not in HASHES_BY_HMAC_OID:
        raise oids.unsupported(role, identifier["algorithm"])
    row = HASHES_BY_HMAC_OID[identifier["algorithm"]]
    if identifier["algorithm"] != row.hmac_oids[0]:
        quirks.add("unusual-spelling")
    if "parameters" not in identifier:
        quirks.add("missing-null")
    elif identifier["parameters"] != NULL:
        raise impossible("an HMAC has parameters")
    return row.name


def write_hmac(hash: str) -> Fields:
    return {"algorithm": HASHES[hash].hmac_oids[0], "parameters": NULL}


def read_count(what: str, value: int) -> int:
    """A positive number that is at least small enough to report."""
    if value < 1:
        raise impossible(f"the {what} is {spell(value)}, and must be positive")
    if value.bit_length() > 128:
        raise LimitError(
            f"the {what} is {spell(value)}, which is over every limit",
            hint="no machine could do that, so the input is likely damaged",
        )
    return value


def impossible(reason: str) -> MalformedError:
    return MalformedError(
        f"the parameters are not valid: {reason}",
        hint="the file is damaged, or the program that wrote it is at fault",
    )
