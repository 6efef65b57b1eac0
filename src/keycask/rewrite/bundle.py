"""Put the keys and certificates of a new file in order, and say what is amiss or left out."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from keycask.errors import DamagedKeyError, MalformedError
from keycask.formats.diagnosis import no_key
from keycask.formats.finder import find
from keycask.formats.keyfile import KeyFile
from keycask.formats.model import Entry, Item, Role
from keycask.keys.chain import Chain, find_chain
from keycask.keys.x509 import certificates_in_pkcs7, read_certificate
from keycask.limits import Limits

_MOST_NAMED = 5


class Bundle(NamedTuple):
    entries: list[Entry]
    warnings: list[str]


def certificates_in(data: bytes, limits: Limits) -> list[Entry]:
    """Those in PEM, in DER or in a PKCS#7 bundle. It is an error if there are none."""
    items = find(data, limits)
    for item in items:
        if item.error and not item.is_or_was_key:  # a chain must not lose a link unnoticed
            raise item.error
    if certificates := list(_loose_certificates(items, limits)):
        return certificates
    if not items:
        raise MalformedError(
            "no certificate was found in it", hint="keycask reads them as PEM, DER or PKCS#7"
        )
    held = next((item for item in items if item.format.role is not Role.UNKNOWN), None)
    if held is None:
        raise no_key(data, items, limits)
    raise MalformedError(
        f"it holds {held.format.description}, and no certificate in the open",
        hint="keycask reads certificates as PEM, DER or PKCS#7",
    )


def _loose_certificates(items: Iterable[Item], limits: Limits) -> Iterator[Entry]:
    for item in items:
        if item.format.role is Role.CERTIFICATE:
            yield Entry("certificate", value=item.data)
        elif item.format.role is Role.BUNDLE:
            with suppress(MalformedError):
                found = certificates_in_pkcs7(item.data, limits)
                yield from (Entry("certificate", value=der) for der in found)


def entries_of(file: KeyFile) -> list[Entry]:
    """All that an unlocked file holds: the entries of its containers, then loose certificates."""
    stored = [entry for container in file.containers for entry in container.entries]
    return [*stored, *_loose_certificates(file.items, file.limits)]


def for_pem(entries: Sequence[Entry], limits: Limits, *, only_chains: bool) -> Bundle:
    """The keys, then the chain of each, then the other certificates."""
    keys, pool = _of_kind("key", entries), _of_kind("certificate", entries)
    by_der = {each.value: each for each in pool}
    chained, warnings = list[Entry](), list[str]()
    for key in keys if pool else []:
        with suppress(DamagedKeyError):  # a rescue gives the certificates as they come
            chain = _chain_of(key, pool, limits)
            chained += [by_der[each.der] for each in chain.certificates]
            warnings += _chain_warnings(chain, key if len(keys) > 1 else None)
    placed = {each.value for each in chained}
    others = [each for der, each in by_der.items() if der not in placed]
    if only_chains:
        others = []
    elif others and keys:
        warnings.append(f"unrelated to the key's chain, and written last: {_named(others, limits)}")
    return Bundle([*keys, *chained, *others], warnings)


def for_store(
    entries: Sequence[Entry], limits: Limits, *, name: str | None, everything: bool
) -> Bundle:
    """Each key before its chain, then the trusted certificates. Every entry has its own alias."""
    keys, pool = _of_kind("key", entries), _of_kind("certificate", entries)
    aliases, placed, warnings = _Aliases(), list[Entry](), list[str]()
    for key in keys:
        chain = _chain_of(key, pool, limits)
        if not chain.certificates:
            raise _no_leaf(key, pool, limits)
        warnings += _chain_warnings(chain, key if len(keys) > 1 else None)
        leaf, *issuers = (each.der for each in chain.certificates)
        alias = aliases.claim(name or key.name or _common_name(leaf, limits) or "key")
        written = {each.value for each in placed}
        placed += [Entry("key", alias, key.value), Entry("certificate", alias, leaf)]
        placed += [Entry("certificate", None, der) for der in issuers if der not in written]

    for each in _to_trust(pool, has_keys=bool(keys), everything=everything):
        read_certificate(each.value or b"", limits)  # Java refuses a store with a damaged one
        wanted = (None if keys else name) or each.name or _common_name(each.value or b"", limits)
        placed.append(
            Entry("certificate", aliases.claim(wanted or "certificate"), each.value, trusted=True)
        )
    return Bundle(placed, warnings + list(_left_out(entries, placed, limits, everything)))


def _of_kind(kind: str, entries: Iterable[Entry]) -> list[Entry]:
    return [entry for entry in entries if entry.kind == kind and entry.value]


def _chain_of(key: Entry, pool: Sequence[Entry], limits: Limits) -> Chain:
    """Where a store has several certificates for one key, each alias keeps its own."""
    assert key.value is not None
    own = {each.value for each in pool if key.name and each.name == key.name}
    foreign = {each.value for each in pool if each.name not in (None, key.name)} - own
    candidates = [each.value for each in pool if each.value]
    chain = find_chain(key.value, candidates, limits)
    while own & {each.der for each in chain.alternatives} and chain.certificates[0].der in foreign:
        candidates = [der for der in candidates if der != chain.certificates[0].der]
        chain = find_chain(key.value, candidates, limits)
    return chain


def _chain_warnings(chain: Chain, key: Entry | None) -> Iterator[str]:
    which = f'the key "{key.name}"' if key and key.name else "a key" if key else "the key"
    if not chain.certificates:
        yield f"no certificate is for {which}"
    for each in chain.expired:
        yield f"the certificate of {each.subject} has expired, on {each.not_after:%Y-%m-%d}"
    if chain.has_gap:
        yield f"the chain of {which} has a gap: the issuer {chain.missing_issuer} is missing"


def _to_trust(pool: Sequence[Entry], *, has_keys: bool, everything: bool) -> list[Entry]:
    """A store with no key is a truststore. Beside keys, only what was trusted before stays so."""
    wanted = [each for each in pool if not has_keys or (everything and each.trusted)]
    named = {each.value for each in wanted if each.name}
    distinct = {
        (each.name, each.value): each for each in wanted if each.name or each.value not in named
    }
    return list(distinct.values())


def _left_out(
    entries: Sequence[Entry], placed: Sequence[Entry], limits: Limits, everything: bool
) -> Iterator[str]:
    written, trusted = (
        {each.value for each in placed},
        {each.value for each in placed if each.trusted},
    )
    pool = _of_kind("certificate", entries)
    if lost_trust := [each for each in pool if each.trusted and each.value not in trusted]:
        yield f"trusted certificates are carried over only with --all: {_named(lost_trust, limits)}"
    if unrelated := [each for each in pool if each.value not in written and not each.trusted]:
        yield f"unrelated to the key's chain, and left out: {_named(unrelated, limits)}"
    for entry in entries:
        is_carried = entry.kind in ("key", "certificate") and entry.value
        if not is_carried and entry.kind not in ("safe", "nested"):
            what = "an entry of another kind" if entry.kind == "other" else f"a {entry.kind} entry"
            yield f"{what} cannot be carried over" + (f': "{entry.name}"' if entry.name else "")


def _no_leaf(key: Entry, pool: Sequence[Entry], limits: Limits) -> MalformedError:
    which = f'the key "{key.name}"' if key.name else "the key"
    others = f": the certificates are those of {_named(pool, limits)}" if pool else ""
    return MalformedError(
        f"no certificate is for {which}{others}",
        hint="a PKCS#12 file needs the key's own certificate: add it with --cert",
    )


def _named(certificates: Sequence[Entry], limits: Limits) -> str:
    distinct = list(dict.fromkeys(each.value or b"" for each in certificates))
    subjects = [_subject(der, limits) or "a damaged certificate" for der in distinct[:_MOST_NAMED]]
    more = len(distinct) - len(subjects)
    return "; ".join(subjects) + (f"; and {more:,} more" if more else "")


def _subject(der: bytes, limits: Limits) -> str | None:
    with suppress(MalformedError):
        return read_certificate(der, limits).subject or "an empty name"
    return None


def _common_name(der: bytes, limits: Limits) -> str | None:
    match = re.search(r"(?:^|(?<!\\)[,+])CN=((?:\\.|[^,+\\])+)", _subject(der, limits) or "")
    return re.sub(r"\\(.)", r"\1", match[1]) if match else None


class _Aliases:
    """Java keeps one entry for each alias, and ignores the case of letters."""

    def __init__(self) -> None:
        self._taken: set[str] = set()

    def claim(self, wanted: str) -> str:
        alias, number = wanted, 1
        while alias.lower() in self._taken:
            number += 1
            alias = f"{wanted} {number}"
        self._taken.add(alias.lower())
        return alias
