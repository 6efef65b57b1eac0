"""Put a container to the readers: describe all of it that can be seen, and explain the result."""

from collections.abc import Iterator

from keycask.assess import readers
from keycask.assess.readers.description import Traits
from keycask.assess.report import Coverage
from keycask.errors import KeycaskError
from keycask.findings import Quirk
from keycask.formats.model import Container, Entry, Item
from keycask.keys.spelling import key_traits
from keycask.limits import Limits

_SSH_TYPES = {
    b"ssh-rsa": "key RSA",
    b"ssh-dss": "key DSA",
    b"ssh-ed25519": "key Ed25519",
    **{b"ecdsa-sha2-nistp%d" % bits: f"key EC secp{bits}r1" for bits in (256, 384, 521)},
}
_USUAL_ENTRIES = ("key", "certificate", "safe")
_BER: frozenset[Quirk] = frozenset({"indefinite-length", "long-form-length", "constructed-string"})


def description_of(container: Container, limits: Limits) -> readers.Description:
    """Once it is unlocked, this has its keys and its password's traits too."""
    keys = [entry for entry in container.entries if entry.kind == "key"]
    plain_key_bag = container.is_store and any(not key.encryption for key in keys)
    return readers.Description(
        container.item.format.name,
        tuple(container.protections),
        frozenset({*container.quirks, *(["plain-key-bag"] if plain_key_bag else [])}),
        container.item.encoding,
        text_of(container.item),
        keys=tuple(filter(None, (_key_traits(key, limits) for key in keys))),
        password=tuple(dict.fromkeys(_password_traits(container))),
        contents=_contents(container.entries) if container.is_store else None,
    )


def text_of(item: Item) -> Traits:
    """The traits of the text around an item. Without its `source`, its own layers are judged."""
    kinds = [layer.kind for layer in item.path]
    if kinds == ["pem"] and item.source:
        return readers.text_traits(item.source, item.path[0].start)
    if kinds == ["der"]:
        alone = len(item.source) <= len(item.data) or "trailing-data" in item.quirks
        return () if alone and not item.path[0].start else ("other DER values beside it",)
    wrapped = "wide" in kinds or any(layer.untidy for layer in item.path)
    return (readers.UNTIDY,) if wrapped else ()


def coverage(container: Container) -> Coverage:
    shut = (each.hidden or (each.kind == "key" and not each.value) for each in container.entries)
    return "protection" if any(shut) else "file"


def reader_that_wants_der(file: readers.Description) -> str | None:
    """One that refuses the file for its BER alone."""
    if not file.quirks & _BER:
        return None
    before = readers.verdicts(file)
    after = readers.verdicts(file._replace(quirks=file.quirks - _BER))
    return next((name for name in before if before[name] is False and after[name]), None)


def _key_traits(key: Entry, limits: Limits) -> Traits:
    """Of a key that is still encrypted, only the type can be known, and only in SSH's formats."""
    if key.repaired:
        return ("a key that keycask had to rebuild",)
    if key.value is None:
        name = (key.ssh_public_key or b"")[4:]
        return tuple(trait for start, trait in _SSH_TYPES.items() if name.startswith(start))
    try:
        return (*key_traits(key.value, limits), *key.traits)
    except KeycaskError:
        return ("a damaged key",)


def _password_traits(container: Container) -> Iterator[str]:
    # Only the PKCS#12 KDF has two spellings of the empty password, and it speaks for the file.
    terminated = all(variant.terminated for variant in container.variants)
    for each in container.variants:
        yield from readers.password_traits(
            each.secret, terminated=terminated, re_encoded=bool(each.how)
        )
    # Java's own keystores provide for that, and PKCS#12 does not.
    has_own = any(entry.has_own_password for entry in container.entries)
    if has_own and container.item.format.is_store:
        yield "a key under a password of its own"


def _contents(entries: tuple[Entry, ...]) -> readers.Contents:
    kinds = [entry.kind for entry in entries]
    return readers.Contents(
        keys=kinds.count("key"),
        certificates=kinds.count("certificate"),
        trusted=sum(entry.trusted for entry in entries),
        safes=kinds.count("safe"),
        other_bags=frozenset(
            _bag_name(each) for each in entries if each.kind not in _USUAL_ENTRIES
        ),
        hidden=any(entry.hidden for entry in entries),
    )


def _bag_name(entry: Entry) -> str:
    """The secrets that were measured are keytool's, which are encrypted."""
    return "plain secret" if entry.kind == "secret" and not entry.encryption else entry.kind
