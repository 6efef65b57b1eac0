"""Opens keys with the Python library that is named. programs.py describes the protocol."""

import sys
from importlib import import_module
from importlib.metadata import version
from pathlib import Path


def with_cryptography(path: Path, family: str, password: bytes | None) -> bytes:
    from cryptography.hazmat.primitives import serialization
    from cryptography.hazmat.primitives.serialization import pkcs12

    data, der = path.read_bytes(), serialization.Encoding.DER
    if path.suffix == ".p12":
        key, _, others = pkcs12.load_key_and_certificates(data, password)
        if family == "certificate":
            return b"".join(certificate.public_bytes(der) for certificate in others)
    elif b"BEGIN OPENSSH" in data:
        key = serialization.load_ssh_private_key(data, password)
    elif path.suffix == ".pem":
        key = serialization.load_pem_private_key(data, password)
    else:
        key = serialization.load_der_private_key(data, password)
    return key.private_bytes(der, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())


def with_pycryptodome(path: Path, family: str, password: bytes | None) -> bytes:
    modules = {"RSA": "RSA", "RSA-PSS": "RSA", "DSA": "DSA", "ML-DSA": "MLDSA", "ML-KEM": "MLKEM"}
    module = import_module(f"Crypto.PublicKey.{modules.get(family, 'ECC')}")
    key = module.import_key(path.read_bytes(), password)
    return key.export_key(format="DER") if key.has_private() else b""


def with_paramiko(path: Path, family: str, password: bytes | None) -> bytes:
    """`SSHClient.connect` tries the class of each key type like this."""
    import paramiko

    loader = {"EC": paramiko.ECDSAKey, "Ed25519": paramiko.Ed25519Key}.get(family, paramiko.RSAKey)
    key = loader.from_private_key_file(path, None if password is None else password.decode())
    return key.asbytes() if key.can_sign() else b""


def main(library: str) -> None:
    open_key = globals()[f"with_{library}"]
    print(version(library), flush=True)
    for line in sys.stdin:
        path, family, password = line.rstrip("\n").split("\t")
        try:
            secret = None if password == "none" else bytes.fromhex(password)
            answer = open_key(Path(path), family, secret).hex()
        except (KeyboardInterrupt, SystemExit):
            raise
        except BaseException as refusal:  # a panic in Rust is no Exception
            answer = f"refused {refusal!a}"
        print(answer, flush=True)


if __name__ == "__main__":
    main(sys.argv[1])
