"""Build keys, tags, PKCS#12 files and OpenSSH keys under `PASSWORD`, without keycask."""

import hashlib
import hmac

import bcrypt
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.poly1305 import Poly1305

from keycask import PBES2, PBKDF2
from tests import der, keys
from tests.der import NULL, algorithm, integer, octets, oid, sequence, tlv
from tests.keys import PASSWORD
from tests.safety.protections import CHEAP, DATA, ENCRYPTED_DATA, aes_cbc, derive, protection_of

QUICK = PBES2(PBKDF2(1000))
QUICKLY = ("--iterations", "1000", "--allow-weak")
LOCAL_KEY_ID = b"a local key id"  # of each bag that has a name
STRONG = der.pbkdf2(600_000)
#: With the length of the key and the IV together.
SSH_CIPHERS = {"aes256-ctr": 48, "aes256-gcm@openssh.com": 44, "chacha20-poly1305@openssh.com": 64}
_BAG = "1.2.840.113549.1.12.10.1."
_DIGESTS = {"sha256": "2.16.840.1.101.3.4.2.1", "sha512": "2.16.840.1.101.3.4.2.3"}


def pad(message):
    count = 16 - len(message) % 16
    return message + count * bytes([count])


def seal(padded, kdf=None):
    """The AlgorithmIdentifier and the ciphertext, under PBES2 with AES-256-CBC."""
    identifier = der.pbes2(kdf)
    return identifier, aes_cbc(protection_of(identifier), PASSWORD).encryptor().update(padded)


def key_der(kdf=None, kind="ec"):
    return der.envelope(*seal(pad(keys.plain_der(kind)), kdf))


def key_pem(kdf=None, kind="ec"):
    return der.pem("ENCRYPTED PRIVATE KEY", key_der(kdf, kind))


def mac_kdf(iterations=1, key_length=32, salt=der.SALT):
    return der.pbkdf2(iterations, integer(key_length), algorithm(der.HMAC_SHA256, NULL), salt=salt)


def tag(message, kdf=None, key_length=32):
    """The AlgorithmIdentifier and the MAC, under PBMAC1 with HMAC-SHA-256."""
    kdf = kdf or mac_kdf(key_length=key_length)
    key = derive(protection_of(kdf), PASSWORD, key_length)
    identifier = algorithm(der.PBMAC1, sequence(kdf, algorithm(der.HMAC_SHA256, NULL)))
    return identifier, hmac.digest(key, message, "sha256")


def pbmac1(kdf=None, key_length=32):
    """A `mac` for `store`."""
    return lambda message: (*tag(message, kdf, key_length), b"NOT USED", 1)


def classic_mac(iterations=1, hash="sha256"):
    """A `mac` for `store`. Its key is the first block of RFC 7292 appendix B.2."""

    def sign(message):
        size = hashlib.new(hash).block_size
        password = (PASSWORD + "\0").encode("utf-16-be")
        key = size * b"\3" + (size * der.SALT)[:size] + (size * password)[:size]
        for _ in range(min(iterations, CHEAP["iterations"])):
            key = hashlib.new(hash, key).digest()
        identifier = algorithm(_DIGESTS[hash], NULL)
        return identifier, hmac.digest(key, message, hash), der.SALT, iterations

    return sign


def _typed(dotted, value, *rest):
    return sequence(oid(dotted), tlv(0xA0, value), *rest)


def _bag(kind, value, name=None):
    if name is None:
        return _typed(f"{_BAG}{kind}", value)
    key_id = algorithm("1.2.840.113549.1.9.21", tlv(0x31, octets(LOCAL_KEY_ID)))
    attribute = algorithm("1.2.840.113549.1.9.20", tlv(0x31, tlv(0x1E, name.encode("utf-16-be"))))
    return _typed(f"{_BAG}{kind}", value, tlv(0x31, key_id, attribute))


def plain_key_bag(kind="ec"):
    return _bag(1, keys.plain_der(kind))


def key_bag(kdf=None, name=None, kind="ec"):
    return _bag(2, key_der(kdf, kind), name)


def certificate_bag(name=None):
    certificate = octets(der.unpem(keys.certificate()))
    return _bag(3, _typed("1.2.840.113549.1.9.22.1", certificate), name)


def crl_bag(crl):
    return _bag(4, _typed("1.2.840.113549.1.9.23.1", octets(crl)))


def secret_bag(secret, kdf=None):
    """An AES key, as keytool stores one."""
    info = sequence(integer(0), algorithm("2.16.840.1.101.3.4.1"), octets(secret))
    return _bag(5, _typed(f"{_BAG}2", octets(der.envelope(*seal(pad(info), kdf)))))


def plain_secret_bag(secret):
    return _bag(5, _typed("1.3.6.1.4.1.32473.1", octets(secret)))


def nested_bag(*bags):
    return _bag(6, sequence(*bags))


def safe(*bags):
    return _typed(DATA, octets(sequence(*bags)))


def encrypted_safe(*bags, kdf=None):
    identifier, ciphertext = seal(pad(sequence(*bags)), kdf)
    content = sequence(oid(DATA), identifier, tlv(0x80, ciphertext))
    return _typed(ENCRYPTED_DATA, sequence(integer(0), content))


def store(*safes, mac=None):
    signed = sequence(*safes)
    mac_data = []
    if mac:
        identifier, value, salt, iterations = mac(signed)
        digest = sequence(identifier, octets(value))
        mac_data = [sequence(digest, octets(salt), integer(iterations))]
    return sequence(integer(3), _typed(DATA, octets(signed)), *mac_data)


def full_store(kdf=None, mac=None):
    """Six encrypted parts, of every kind. Two of them lie inside another."""
    return store(
        safe(key_bag(kdf), secret_bag(bytes(range(32)), kdf)),
        encrypted_safe(key_bag(kdf), nested_bag(key_bag(kdf)), kdf=kdf),
        encrypted_safe(certificate_bag(), kdf=kdf),
        mac=mac,
    )


def strings(*values):
    return b"".join(len(value).to_bytes(4) + value for value in values)


def _ssh_sealed(cipher, body):
    """Under one round of bcrypt, which is all that these tests run."""
    derived = bcrypt.kdf(
        PASSWORD.encode(), der.SALT, SSH_CIPHERS[cipher], 1, ignore_few_rounds=True
    )
    key, iv = derived[:32], derived[32:]
    if cipher == "aes256-ctr":
        return Cipher(algorithms.AES(key), modes.CTR(iv)).encryptor().update(body)
    if "gcm" in cipher:
        return AESGCM(key).encrypt(iv, body, None)
    stream = Cipher(algorithms.ChaCha20(key, bytes(16)), None).encryptor()
    mac_key, ciphertext = stream.update(bytes(64))[:32], stream.update(body)
    return ciphertext + Poly1305.generate_tag(mac_key, ciphertext)


def openssh(cipher="aes256-ctr", rounds=1, comment=b"", change=bytes):
    """The Ed25519 key as in OpenSSH's PROTOCOL.key. `change` is applied before it is encrypted."""
    seed = keys.plain_der("ed25519")[-32:]
    public = Ed25519PrivateKey.from_private_bytes(seed).public_key().public_bytes_raw()
    body = b"samesame" + strings(b"ssh-ed25519", public, seed + public, comment)
    body = change(body + bytes(range(1, 1 + -len(body) % (16 if cipher else 8))))
    header = strings(b"none", b"none", b"")
    if cipher:
        header = strings(cipher.encode(), b"bcrypt", strings(der.SALT) + rounds.to_bytes(4))
    header += (1).to_bytes(4) + strings(strings(b"ssh-ed25519", public)) + len(body).to_bytes(4)
    return b"openssh-key-v1\0" + header + (_ssh_sealed(cipher, body) if cipher else body)


def openssh_pem(*arguments, **options):
    return der.pem("OPENSSH PRIVATE KEY", openssh(*arguments, **options))


def flipped(data, at):
    changed = bytearray(data)
    changed[at] ^= 1
    return bytes(changed)
