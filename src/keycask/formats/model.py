"""What every format is made of. The layers above see these values, and no single format."""

from collections.abc import Callable, Iterator, Sequence
from enum import Enum, auto
from typing import Literal, NamedTuple, Protocol

from keycask.asn1.framing import Structure
from keycask.errors import DamagedKeyError, KeycaskError, UnsupportedError
from keycask.findings import Finding, Quirk
from keycask.hashes import HASHES
from keycask.limits import Limits
from keycask.schemes.authentication import Authentication
from keycask.schemes.encryption import Encryption
from keycask.schemes.password import Password, Variant
from keycask.schemes.protection import Protection
from keycask.schemes.unsupported import UnsupportedProtection
from keycask.text import base64_text
from keycask.text.layers import Layer
from keycask.text.pem import Block, DekInfo

Encoding = Literal["pem", "der", "base64", "base64-pem", "other"]
#: A safe and a nested bag only hold other entries.
EntryKind = Literal["key", "certificate", "secret", "crl", "other", "safe", "nested"]


class Role(Enum):
    KEYS = auto()  # a private key, or a store that may hold some
    DAMAGED = auto()  # what was once that
    CERTIFICATE = auto()
    BUNDLE = auto()  # PKCS#7, which may hold certificates
    REQUEST = auto()
    PUBLIC_KEY = auto()
    ALGORITHM = auto()  # an AlgorithmIdentifier, alone or at the start of a tag
    OTHER = auto()
    UNKNOWN = auto()


class Format(NamedTuple):
    """A row of the table. It has at least one of the four ways to be recognised."""

    name: str  # the `container` of a report
    description: str
    role: Role = Role.KEYS
    #: Reads all that takes no password. Every row with the role KEYS has it, as may a store
    #: of certificates.
    parse: "Callable[[Item, Limits], Container] | None" = None
    #: By its bytes, by its ASN.1, by the label and headers of its PEM, or by a search of text.
    magic: Callable[[bytes], bool] | None = None
    shape: Callable[[Structure], bool] | None = None
    armor: Callable[[Block], bool] | None = None
    search: Callable[[bytes], Iterator[Layer]] | None = None
    #: The PEM label that it should have, and its ASN.1 schema, where those are settled.
    pem_label: Callable[[Structure], str] | None = None
    schema: Callable[[Structure], str] | None = None
    #: Whether other programs pass over bytes that follow it.
    allows_trailer: bool = False
    #: Whether nothing in its report depends on the contents of its OCTET STRINGs.
    opaque_strings: bool = False
    #: For a format that keycask does not open: a command that turns FILE into one that it does.
    conversion: str | None = None
    #: For such a format: what is wrong with the only encryption that it has.
    weakness: Finding | None = None
    #: The format that `rekey` turns it into, where that is another.
    rekeyed_as: str | None = None
    #: For a format that keycask writes: makes a new one, under a password unless that is `None`.
    create: "Callable[[Sequence[Entry], Policy, bytes | None, Limits], Plan] | None" = None
    #: Whether a new one holds many keys and their certificates, and whether each key has a name.
    is_store: bool = False
    has_names: bool = False
    #: Whether a new one gives its key back byte for byte. Others store only the key's numbers.
    keeps_spelling: bool = True
    line_width: int = base64_text.LINE_WIDTH


DAMAGED = Format("damaged", "a damaged key", Role.DAMAGED)
UNKNOWN = Format("unknown", "something unknown", Role.UNKNOWN)


class Item(NamedTuple):
    """One thing found in a file: a key, something else that has a name, or damage."""

    format: Format
    data: bytes = b""
    structure: Structure | None = None  # where the data is ASN.1
    dek_info: DekInfo | None = None
    #: Why it cannot be opened, whatever the password.
    error: KeycaskError | None = None
    quirks: frozenset[Quirk] = frozenset()
    path: tuple[Layer, ...] = ()
    line: int = 1
    #: The whole file, where the text around the item is to be judged.
    source: bytes = b""
    #: False where something in that file keeps every key from being written back.
    rewritable: bool = True

    def __repr__(self) -> str:
        return f"<{self.format.name} at line {self.line}>"

    @property
    def asn1(self) -> Structure:
        assert self.structure is not None
        return self.structure

    @property
    def is_or_was_key(self) -> bool:
        return self.format.role in (Role.KEYS, Role.DAMAGED)

    @property
    def encoding(self) -> Encoding:
        kinds = [layer.kind for layer in self.path]
        if "percent" in kinds or "hex" in kinds:
            return "other"
        if "base64" in kinds:
            return "base64-pem" if "pem" in kinds else "base64"
        if "pem" in kinds:
            return "pem"
        return "der" if "der" in kinds else "other"

    def parse(self, limits: Limits) -> "Container":
        if self.error:
            raise self.error
        assert self.format.parse is not None
        return self.format.parse(self, limits)


def containers_among(items: Sequence[Item]) -> list[Item]:
    """Those to open. A truststore beside keys is left shut, since it has a password of its own."""
    keys = [item for item in items if item.is_or_was_key]
    return keys or [item for item in items if item.format.parse]


class Entry(NamedTuple):
    """A key, a certificate or another member of a container."""

    kind: EntryKind
    #: Its alias, friendly name or comment.
    name: str | None = None
    #: Once it is known: the PrivateKeyInfo of a key or a secret, or the DER of a certificate.
    value: bytes | None = None
    encryption: Encryption | None = None
    #: Works out the value, given the entry itself. A plain entry ignores the password. It may
    #: give a key in its traditional form, which unlocking turns into PKCS#8.
    open: "Callable[[Entry, Password], Entry] | None" = None
    #: The variant of the password that opened it.
    variant: Variant | None = None
    #: Whether it is an encrypted safe that is still shut, and whether it lies inside one.
    hidden: bool = False
    sheltered: bool = False
    #: Whether it is a certificate that the store trusts, and not a link in a key's chain.
    trusted: bool = False
    #: In place of `encryption`, where keycask lacks the scheme or its KDF.
    unsupported: UnsupportedProtection | None = None
    #: Whatever else a rewrite must keep, as a value that can be compared.
    metadata: object = None
    #: A key's public half, where the format has it in the open: as X.509 and as SSH encode it.
    public_key: bytes | None = None
    ssh_public_key: bytes | None = None
    #: Of a key that was opened: its damage, which leaves the value only good for a rescue, and
    #: what else there is to say of it.
    damage: DamagedKeyError | None = None
    notes: tuple[str, ...] = ()
    #: Whether the key had to be rebuilt, so that `value` says nothing of who reads the file.
    repaired: bool = False
    #: What a reader may refuse in the way that the key is stored, and `value` does not show.
    traits: tuple[str, ...] = ()
    #: Whether it took another password than the one that was given for the file.
    has_own_password: bool = False

    def __repr__(self) -> str:
        return f"<{self.kind} entry>"

    @property
    def ssh_fingerprint(self) -> str | None:
        """As `ssh-keygen -l` prints it."""
        if self.ssh_public_key is None:
            return None
        digest = HASHES["sha256"].digest(self.ssh_public_key)
        return "SHA256:" + base64_text.encode(digest).decode().rstrip("=")

    @property
    def exposed(self) -> bool:
        """Whether it is a key that nothing encrypts."""
        return self.kind == "key" and not (self.encryption or self.unsupported or self.sheltered)

    @property
    def description(self) -> str:
        return "an encrypted part" if self.kind == "safe" else f"a {self.kind}"


class Policy(Protocol):
    """Chooses the new protection of a container. `container` names what will be written."""

    def for_key(self, container: str, old: Encryption | None) -> Encryption: ...

    def for_store(
        self, container: str, old_mac: Authentication | None, old: Sequence[Encryption | None]
    ) -> tuple[Authentication, list[Encryption]]: ...

    def for_rounds(self, container: str, old: int | None) -> int:
        """For a format in which only the rounds of the KDF can be chosen."""


class Plan(NamedTuple):
    """What a container is to become."""

    protections: Sequence[Protection]
    passwords: Sequence[Variant]
    write: Callable[[], bytes]  # runs the KDFs
    pem_label: str | None  # None keeps the old one
    notes: Sequence[str] = ()


class Container(NamedTuple):
    """What is known of an item that holds keys. Unlocking gives a new one, which knows more."""

    item: Item
    entries: tuple[Entry, ...]
    #: Whether it is a store of entries, and not a single key.
    is_store: bool = False
    mac: Authentication | None = None
    #: In place of `mac`, where keycask cannot check it.
    unsupported_mac: UnsupportedProtection | None = None
    #: Those that are found on parsing, beside the item's and the protections' own.
    inner_quirks: frozenset[Quirk] = frozenset()
    #: Why keycask cannot open it, where it can still be described.
    unsupported: UnsupportedError | None = None
    #: Checks the MAC, and gives the container with the entries that its safes hid.
    open_store: "Callable[[Password], Container] | None" = None
    mac_variant: Variant | None = None
    #: Takes the unlocked container, and a new password or `None` to keep the old one.
    reprotect: "Callable[[Container, Policy, bytes | None], Plan] | None" = None
    #: What was unusual about opening it, in sentences.
    notes: tuple[str, ...] = ()

    @property
    def encryptions(self) -> list[Encryption]:
        return [entry.encryption for entry in self.entries if entry.encryption]

    @property
    def protections(self) -> list[Protection]:
        """Everything that is derived from a password, as far as can be seen."""
        return [*([self.mac] if self.mac else []), *self.encryptions]

    @property
    def quirks(self) -> frozenset[Quirk]:
        own = (encryption.quirks for encryption in self.encryptions)
        return self.item.quirks.union(self.inner_quirks, *own)

    @property
    def variants(self) -> list[Variant]:
        """Those of the password that opened the MAC and each entry."""
        return list(filter(None, [self.mac_variant, *(entry.variant for entry in self.entries)]))

    def require_support(self) -> None:
        if self.unsupported:
            raise self.unsupported
        for encryption in self.encryptions:
            encryption.cipher.require_support()
