"""Give a name to each thing about a file that a reader may refuse.

A trait is present or not, like a cipher. An amount has a value, like a salt's length. The tables
of measured and of documented readers both go by these names.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple, get_args

from keycask.assess.readers.description import Contents, Description, Traits
from keycask.ciphers.table import Cipher, cipher_named
from keycask.findings import Quirk
from keycask.schemes.authentication import Authentication
from keycask.schemes.derivation.base import Derivation
from keycask.schemes.encryption import Encryption
from keycask.schemes.protection import Protection

#: The quirks that change how a file is spelt, and not what it says. A bare nonce is named with
#: its cipher. "unusual-spelling" is of many kinds, so it is never measured.
SPELLINGS: frozenset[str] = frozenset(get_args(Quirk)) - {"bare-nonce"}

DER = "DER"
LARGE_SCRYPT_N = "scrypt N of 2^(16 r) or more"
OPEN_TRUSTSTORE = "no password and no key"

EMPTY_PASSWORD = "the empty password"
UNTERMINATED_PASSWORD = "the empty password as no bytes"
NON_ASCII_PASSWORD = "a password that is not ASCII"
ASTRAL_PASSWORD = "a password with a character beyond U+FFFF"
CONTROL_PASSWORD = "a password with a control character"
LONG_PASSWORD = "a password of 32 to 127 bytes"

ONE_KEY = "one key with its certificate"
SEVERAL_KEYS = "several keys"
LONE_KEY = "a key with no certificate"
TRUSTED = "a store of trusted certificates"
PARTLY_TRUSTED = "a store where only some certificates have Java's trusted-usage attribute"
UNTRUSTED = "a store of certificates that lack Java's trusted-usage attribute"

#: Their protection is fixed by the format, or no reader opens them under any.
_JUDGED_AS_A_WHOLE = ("putty", "jks", "jceks", "truststore")


class Amount(NamedTuple):
    kdf: str  # or the scheme of a MAC
    what: str
    value: int

    @property
    def name(self) -> str:
        return f"{self.kdf} {self.what}"


class Profile(NamedTuple):
    """A description without its salts and IVs, so that files of one kind share a look-up."""

    container: str
    #: For each encrypted part, its own traits after those of the file as a whole.
    parts: tuple[Traits, ...]
    amounts: tuple[Amount, ...]
    text: Traits
    keys: tuple[Traits, ...]
    #: Each trait of the password, before the ways in which one part uses it.
    passwords: tuple[Traits, ...]
    contents: Contents | None


def profile_of(file: Description) -> Profile:
    protections = () if file.container in _JUDGED_AS_A_WHOLE else file.protections
    macs = [each for each in protections if isinstance(each, Authentication)]
    parts = [each for each in protections if isinstance(each, Encryption)]
    shared = [file.container, *sorted(SPELLINGS & file.quirks)]
    if "plain-key-bag" in file.quirks:
        shared.append("plain-key-bag")
    if macs:
        shared += _mac_traits(macs[0])
    elif file.container == "pkcs12" and parts:
        shared.append("no MAC")
    elif file.container == "pkcs12":
        shared.append("no password" if "plain-key-bag" in file.quirks else OPEN_TRUSTSTORE)
    own = [_encryption_traits(file.container, part) for part in parts]

    keys = file.keys
    if file.container == "openssh" and own:  # a reader may have other ciphers for each key type
        keys = tuple((*key, *own[0]) for key in keys)
    return Profile(
        file.container,
        tuple(dict.fromkeys((*shared, *traits) for traits in own or [()])),
        tuple(amount for each in protections for amount in amounts_of(each)),
        _text_traits(file),
        tuple(dict.fromkeys(keys)),
        tuple(dict.fromkeys(_password_uses(file, macs, parts))),
        file.contents if file.container == "pkcs12" else None,
    )


def password_traits(secret: bytes, *, terminated: bool = True, re_encoded: bool = False) -> Traits:
    """What a reader may refuse in a password. Most passwords have no such trait.

    Args:
        secret: The password as bytes.
        terminated: False if the PKCS#12 KDF takes the empty password as no bytes, not as `00 00`.
        re_encoded: Whether the file's writer encoded the text in some way other than the standard.
    """
    if not secret:
        return (EMPTY_PASSWORD if terminated else UNTERMINATED_PASSWORD,)
    text = secret.decode(errors="replace")
    present = {
        NON_ASCII_PASSWORD: not text.isascii(),
        ASTRAL_PASSWORD: max(text) > "\uffff",
        CONTROL_PASSWORD: min(text) < " " or "\x7f" in text,
        "a password with a zero byte": "\0" in text,
        "a password in an unusual encoding": re_encoded or text.encode() != secret,
        LONG_PASSWORD: 32 <= len(secret) < 128,
        "a password of 128 to 255 bytes": 128 <= len(secret) < 256,
        "a password of more than 255 bytes": len(secret) >= 256,
    }
    return tuple(trait for trait in present if present[trait])


def amounts_of(protection: Protection) -> list[Amount]:
    fields = protection.derivation.fields()
    if fields["name"] == "dek-info":  # it has no parameters
        return []
    values = {"salt": fields["salt_length"]}
    if "n" in fields:
        values["memory"], values["N*r*p"] = protection.cost.memory, protection.cost.scrypt_work
        values["r"], values["p"] = fields["r"], fields["p"]
    else:
        values["iterations"] = fields["iterations"]
    if protection.scheme == "PBMAC1":
        values["keyLength"] = fields.get("key_length", 0)
    kdf = fields["name"] if isinstance(protection, Encryption) else protection.scheme
    return [Amount(kdf, what, value) for what, value in values.items()]


def layouts_of(contents: Contents) -> list[Traits]:
    """Each layout that the file may have. There are several only if it may hide a key."""
    if contents.keys > 1:
        holdings = [SEVERAL_KEYS]
    elif contents.keys:
        holdings = [ONE_KEY if contents.certificates or contents.hidden else LONE_KEY]
    elif contents.hidden:
        holdings = [ONE_KEY, TRUSTED, UNTRUSTED]
    elif not contents.certificates:
        holdings = ["a store with no key and no certificate"]
    elif contents.trusted == contents.certificates:
        holdings = [TRUSTED]
    else:
        holdings = [PARTLY_TRUSTED if contents.trusted else UNTRUSTED]
    safes = {0: "no safe", 1: "one safe", 2: "two safes"}.get(contents.safes, "three or more safes")
    bags = sorted(f"a {kind} bag" for kind in contents.other_bags)
    return [(holding, safes, *bags) for holding in holdings]


def _text_traits(file: Description) -> Traits:
    binary = file.container in ("pkcs12", *_JUDGED_AS_A_WHOLE)
    usual = (None, "der", "other") if binary else (None, "pem")
    if file.encoding in usual:
        return file.text
    return (DER if file.encoding == "der" else f"the encoding {file.encoding}", *file.text)


def _password_uses(
    file: Description, macs: list[Authentication], parts: list[Encryption]
) -> Iterator[Traits]:
    """A reader turns a password into bytes anew for the MAC and for each KDF."""
    kdfs: list[Traits] = [(f"kdf {part.derivation.name}",) for part in parts] or [()]
    mac = [each.scheme for each in macs[:1]]
    if macs or parts or file.container in _JUDGED_AS_A_WHOLE:
        yield from ((trait, *mac, *kdf) for trait in file.password for kdf in kdfs)


def _encryption_traits(container: str, encryption: Encryption) -> Traits:
    scheme, kdf = encryption.scheme, encryption.derivation.fields()
    if container == "openssh":
        return (f"cipher {encryption.cipher.name}",)
    if scheme not in ("PBES2", "DEK-Info"):
        return (f"{scheme} {kdf['hash']} {encryption.cipher.name}",)
    cipher = _cipher_trait(encryption.cipher, len(encryption.iv), "bare-nonce" in encryption.quirks)
    if scheme == "DEK-Info":
        return (cipher,)
    key_length = "keyLength given" if "key_length" in kdf else "keyLength left out"
    traits = (scheme, f"kdf {_kdf_name(encryption.derivation)}", cipher, key_length)
    # RFC 7914 section 2 forbids it.
    if "n" in kdf and kdf["n"].bit_length() > 16 * kdf["r"]:
        return (*traits, LARGE_SCRYPT_N)
    return traits


def _mac_traits(mac: Authentication) -> Traits:
    if mac.scheme == "PBMAC1":
        return mac.scheme, f"PBMAC1 kdf {_kdf_name(mac.derivation)}", f"PBMAC1 hmac {mac.hash}"
    return (f"{mac.scheme} {mac.hash}",)


def _kdf_name(derivation: Derivation) -> str:
    hash = derivation.fields().get("hash")
    return f"{derivation.name}-{hash}" if hash else derivation.name


@lru_cache(maxsize=256)
def _cipher_trait(cipher: Cipher, iv_length: int, bare_nonce: bool) -> str:
    """The cipher's name, and whatever about this use of it the name does not say."""
    details = [f"cipher {cipher.name}"]
    if cipher.algorithm is not None:
        usual = cipher_named(cipher.name)
        if cipher.oid != usual.oid:
            details.append(f"OID {cipher.oid}")
        if cipher.key_length != usual.key_length:
            details.append(f"{cipher.key_length}-byte key")
        if cipher.tag_length != usual.tag_length:
            details.append(f"{cipher.tag_length}-byte tag")
        if cipher.mode == "gcm" and iv_length != usual.iv_length:
            details.append(f"{iv_length}-byte nonce")
        if bare_nonce:  # a cipher of its own, since a reader may take this form and no other
            details.append("bare-nonce")
    return ", ".join(details)
