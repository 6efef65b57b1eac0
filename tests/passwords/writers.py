"""Other programs that hash a password, each at a low cost."""

import argon2
import bcrypt
from django.contrib.auth import hashers as django_hashers
from passlib import hash as libpass
from werkzeug.security import generate_password_hash

from tests.programs import run


def argon2_cffi(variant, **options):
    return argon2.PasswordHasher(1, 64, 2, type=argon2.Type[variant], **options).hash


def argon2_16(password):
    arguments = [b"sixteen byte key", 2, 64, 2, 32, argon2.Type.ID]
    return argon2.low_level.hash_secret(password.encode(), *arguments, version=16).decode()


def pyca_bcrypt(prefix):
    return lambda password: bcrypt.hashpw(password.encode(), bcrypt.gensalt(4, prefix))


def django(kind):
    hasher = kind()
    vars(hasher).update(iterations=100, rounds=4, memory_cost=64, parallelism=2, work_factor=16)
    return lambda password: hasher.encode(password, hasher.salt())


def werkzeug(method):
    return lambda password: generate_password_hash(password, method)


def openssl(*options):
    def write(password):
        line = run("openssl", "passwd", *options, "-stdin", stdin=password.encode() + b"\n")
        return line.decode().strip()

    return write


def edited(write, old, new):
    def write_and_edit(password):
        stored = write(password)
        assert old in stored
        return stored.replace(old, new)

    return write_and_edit


# libpass fails if a class from `using` is the first to load this backend.
libpass.argon2.get_backend()

DJANGO = [
    kind
    for kind in vars(django_hashers).values()
    if type(kind) is type and getattr(kind, "algorithm", None)
]
WERKZEUG = ["scrypt:256:8:2"] + [
    f"pbkdf2:{hash}:100"
    for hash in ["md5", "sha1", "SHA256", "sha256", "sha512", "sha512_256", "sha3_256", "blake2b"]
]
LIBPASS_WITHOUT_COSTS = [
    "apr_md5_crypt",
    "atlassian_pbkdf2_sha1",
    "django_salted_md5",
    "django_salted_sha1",
    "ldap_hex_md5",
    "ldap_hex_sha1",
    "ldap_md5",
    "ldap_md5_crypt",
    "ldap_salted_md5",
    "ldap_salted_sha1",
    "ldap_salted_sha256",
    "ldap_salted_sha512",
    "ldap_sha1",
    "md5_crypt",
]

WRITERS = {
    "argon2-cffi id": argon2_cffi("ID"),
    "argon2-cffi i": argon2_cffi("I"),
    "argon2-cffi d": argon2_cffi("D"),
    "argon2-cffi short": argon2_cffi("ID", hash_len=16, salt_len=8),
    "argon2-cffi long": argon2_cffi("ID", hash_len=100, salt_len=100),
    "argon2-cffi 16": argon2_16,
    "argon2-cffi without a version": edited(argon2_16, "v=16$", ""),
    "argon2-cffi as m,p,t": edited(argon2_cffi("ID"), "m=64,t=1,p=2", "m=64,p=2,t=1"),
    "argon2-cffi as t,p,m": edited(argon2_cffi("ID"), "m=64,t=1,p=2", "t=1,p=2,m=64"),
    "bcrypt 2a": pyca_bcrypt(b"2a"),
    "bcrypt 2b": pyca_bcrypt(b"2b"),
    **{f"django {kind.algorithm}": django(kind) for kind in DJANGO},
    **{f"werkzeug {method}": werkzeug(method) for method in WERKZEUG},
    **{f"openssl {flag}": openssl(flag) for flag in ["-1", "-5", "-6", "-apr1"]},
    "openssl odd salt": openssl("-6", "-salt", "a+b_c="),
    **{f"libpass {name}": getattr(libpass, name).hash for name in LIBPASS_WITHOUT_COSTS},
    "libpass argon2": libpass.argon2.using(memory_cost=64, rounds=1).hash,
    "libpass bcrypt 2y": libpass.bcrypt.using(rounds=4, ident="2y").hash,
    "libpass bcrypt-sha256": libpass.bcrypt_sha256.using(rounds=4).hash,
    "libpass bcrypt-sha256 1": libpass.bcrypt_sha256.using(rounds=4, version=1, ident="2a").hash,
    "libpass scrypt": libpass.scrypt.using(rounds=4, block_size=3, parallelism=2).hash,
    "libpass scrypt unsalted": libpass.scrypt.using(rounds=1, salt=b"").hash,
    "libpass sha1": libpass.pbkdf2_sha1.using(rounds=100).hash,
    "libpass sha256": libpass.pbkdf2_sha256.using(rounds=100, salt=b"\xfb\xef\xff" * 3).hash,
    "libpass sha256 unsalted": libpass.pbkdf2_sha256.using(rounds=1, salt=b"").hash,
    "libpass sha512": libpass.pbkdf2_sha512.using(rounds=100).hash,
    "libpass django": libpass.django_pbkdf2_sha256.using(rounds=100).hash,
    "libpass django unsalted md5": libpass.django_salted_md5.using(salt="").hash,
    "libpass django unsalted sha1": libpass.django_salted_sha1.using(salt="").hash,
    "libpass ldap": libpass.ldap_pbkdf2_sha1.using(rounds=100).hash,
    "libpass ldap sha256": libpass.ldap_pbkdf2_sha256.using(rounds=100).hash,
    "libpass ldap sha512": libpass.ldap_pbkdf2_sha512.using(rounds=100).hash,
    "libpass ldap bcrypt": libpass.ldap_bcrypt.using(rounds=4).hash,
    "libpass ldap lower case": edited(libpass.ldap_salted_sha1.hash, "{SSHA}", "{ssha}"),
    "libpass cta": libpass.cta_pbkdf2_sha1.using(rounds=171, salt=b"\xfb\xef\xff" * 3).hash,
    "libpass dlitz": libpass.dlitz_pbkdf2_sha1.using(rounds=171).hash,
    "libpass dlitz 400": libpass.dlitz_pbkdf2_sha1.using(rounds=400).hash,
    "libpass sha1-crypt": libpass.sha1_crypt.using(rounds=100).hash,
    "libpass sha256-crypt": libpass.sha256_crypt.using(rounds=1000).hash,
    "libpass sha512-crypt": libpass.sha512_crypt.using(rounds=1000).hash,
    "libpass phpass": libpass.phpass.using(rounds=7).hash,
    "libpass phpbb": libpass.phpass.using(rounds=7, ident="H").hash,
}
