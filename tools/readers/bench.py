"""One key that OpenSSL made, and the files that hold it."""

import itertools
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from keycask.assess.readers import Verdict
from keycask.text import pem
from tools.readers.programs import Program, output_of

PASSWORD = "measured-reader"
_LEGACY = ("-provider", "default", "-provider", "legacy")


class Sample(NamedTuple):
    """One file, in each encoding that it has: "pem" and "der", or "p12"."""

    paths: dict[str, Path]
    password: str


def agreed(outcomes: Iterable[Verdict]) -> Verdict:
    """The outcome if they are all the same, and otherwise none."""
    first, *others = set(outcomes)
    return None if others else first


class Bench:
    """The key is RSA, which every reader knows, so that a refusal is about the envelope."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._numbers = folder, itertools.count()
        self._key, self._certificate = folder / "key.pem", folder / "certificate.pem"
        files = ["-keyout", self._key, "-out", self._certificate]
        request = ["req", "-x509", "-newkey", "rsa:2048", "-noenc", "-subj", "/CN=keycask"]
        output_of("openssl", *request, *files)
        self.pkcs8 = self._openssl("pkcs8", "-topk8", "-nocrypt", "-outform", "DER")
        self.traditional = self._openssl("rsa", "-traditional", "-outform", "DER")
        self.certificate = output_of("openssl", "x509", "-in", self._certificate, "-outform", "DER")
        self.modulus = int(self._openssl("rsa", "-noout", "-modulus").split(b"=")[1], 16)

    def opens(self, program: Program, sample: Sample, encoding: str | None = None) -> Verdict:
        """Whether the right key comes out. By default the encoding is the program's usual one."""
        usual = next(name for name in (*program.encodings, *sample.paths) if name in sample.paths)
        path = sample.paths[encoding or usual]
        moduli = [way.modulus(path, sample.password) for way in program.ways(path)]
        return agreed(modulus == self.modulus for modulus in moduli)

    def save(self, password: str = PASSWORD, **encodings: bytes) -> Sample:
        number = next(self._numbers)
        paths = {name: self._folder / f"{number}.{name}" for name in encodings}
        for name, path in paths.items():
            path.touch(0o600)  # OpenSSH ignores a key that others can read
            path.write_bytes(encodings[name])
        return Sample(paths, password)

    def save_key(self, label: str, der: bytes, password: str = PASSWORD) -> Sample:
        return self.save(password, pem=pem.write(label, der), der=der)

    def openssl_pkcs8(self, *options: str) -> Sample:
        der = self._encrypted("pkcs8", "-topk8", "-outform", "DER", *options)
        return self.save_key("ENCRYPTED PRIVATE KEY", der)

    def openssl_traditional(self, cipher: str) -> Sample:
        return self.save(pem=self._encrypted("rsa", "-traditional", f"-{cipher}"))

    def openssl_pkcs12(self, *options: str) -> Sample:
        files = ["-inkey", self._key, "-in", self._certificate]
        command = ["pkcs12", "-export", "-passout", f"pass:{PASSWORD}", *_LEGACY]
        return self.save(p12=output_of("openssl", *command, *files, *options))

    def _encrypted(self, command: str, *options: str) -> bytes:
        return self._openssl(command, "-passout", f"pass:{PASSWORD}", *_LEGACY, *options)

    def _openssl(self, command: str, *options: str) -> bytes:
        return output_of("openssl", command, "-in", self._key, *options)
