"""Opens keys with the Python library that is named. programs.py describes the protocol."""

import sys
from importlib.metadata import version
from pathlib import Path


def with_cryptography(path: Path, password: bytes | None) -> int:
    from cryptography.hazmat.primitives import serialization
    from cryptography.hazmat.primitives.serialization import pkcs12

    if path.suffix == ".p12":
        key = pkcs12.load_key_and_certificates(path.read_bytes(), password)[0]
    else:
        load = getattr(serialization, f"load_{path.suffix[1:]}_private_key")
        key = load(path.read_bytes(), password, unsafe_skip_rsa_key_validation=True)
    return key.private_numbers().public_numbers.n


def with_pycryptodome(path: Path, password: bytes | None) -> int:
    from Crypto.PublicKey import RSA

    key = RSA.import_key(path.read_bytes(), password)
    return key.p * key.q


def main(library: str) -> None:
    open_key = {"cryptography": with_cryptography, "pycryptodome": with_pycryptodome}[library]
    print(version(library), flush=True)
    while path := sys.stdin.readline().rstrip("\n"):
        password = sys.stdin.readline().rstrip("\n").encode() or None
        try:
            answer = f"{open_key(Path(path), password):x}"
        except Exception as refusal:
            answer = f"refused {refusal!r}"
        print(answer, flush=True)


if __name__ == "__main__":
    main(sys.argv[1])
