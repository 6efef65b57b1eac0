"""Put the keys and certificates of a new file in order, and say what is amiss or left out."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from keycask.errors import DamagedKeyError, KeycaskError, MalformedError, UnsupportedError
from keycask.formats.model import Entry
from keycask.keys.chain import Chain, Pool
from keycask.keys.public_info import public_half
from keycask.keys.x509 import read_certificate
from keycask.limits import Limits

_MOST_NAMED = 5
# In a name as RFC 4514 writes it.
_SEPARATOR, _VALUE = r"^|(?<!\\)[,+]", r"(?:\\.|[^,+\\])+"
_COMMON_NAME = rf"(?s)(?:{_SEPARATOR})CN=({_VALUE})"


class Bundle(NamedTuple):
    entries: list[Entry]
    warnings: list[str]


def for_pem(entries: Sequence[Entry], limits: Limits, *, only_chains: bool) -> Bundle:
    """The keys, then the chain of each, then the other certificates. None comes twice."""
    keys, certificates = _of_kind("key", entries), _of_kind("certificate", entries)
    pool, chains = pool_of(certificates, limits), []
    for key in keys if certificates else []:
        with suppress(DamagedKeyError):  # a rescue gives the certificates as they come
            chains.append((key, pool.chain_for(key.value or b"", key.name)))
    chained = dict.fromkeys(each.der for _, chain in chains for each in chain.certificates)
    others = [] if only_chains else [each for each in certificates if each.value not in chained]
    warnings = list(_chain_warnings(chains, certificates))
    if chained:
        warnings += _outside_warnings(others, chains, "written last", limits)
    values = dict.fromkeys([*chained, *(each.value for each in others)])
    return Bundle([*keys, *(Entry("certificate", value=der) for der in values)], warnings)


def for_store(
    entries: Sequence[Entry],
    limits: Limits,
    *,
    name: str | None = None,
    with_trusted: bool = False,
    of_others: Sequence[Entry] = (),
) -> Bundle:
    """Each key before its chain, then the trusted certificates. Every entry has its own alias.

    With no key, every certificate is trusted. `of_others` are left out without a warning.
    """
    keys, certificates = _of_kind("key", entries), _of_kind("certificate", entries)
    chains = list(_chains_to_store(keys, certificates, limits))
    trusted = _to_trust(certificates, has_keys=bool(keys), with_trusted=with_trusted)
    for each in trusted:
        read_certificate(each.value or b"", limits)  # Java refuses a store with a damaged one

    leaves = [chain.certificates[0].der for _, chain in chains]
    leaf_names = {each.value: each.name for each in certificates if each.name and not each.trusted}
    wishes = [
        (name or key.name or leaf_names.get(leaf), leaf)
        for key, leaf in zip(keys, leaves, strict=True)
    ]
    wishes += [((None if keys else name) or each.name, each.value or b"") for each in trusted]
    aliases = _aliases(wishes, limits)

    placed: list[Entry] = []
    for (key, chain), leaf, alias in zip(chains, leaves, aliases, strict=False):
        written = {each.value for each in placed}
        issuers = [each.der for each in chain.certificates[1:] if each.der not in written]
        placed += [Entry("key", alias, key.value), Entry("certificate", alias, leaf)]
        placed += [Entry("certificate", value=der) for der in issuers]
    for each, alias in zip(trusted, aliases[len(keys) :], strict=True):
        placed.append(Entry("certificate", alias, each.value, trusted=True))

    unwanted = {each.value for each in (*placed, *of_others)}
    outside = [each for each in certificates if each.value not in unwanted and not each.trusted]
    warnings = [
        *_chain_warnings(chains, certificates),
        *_outside_warnings(outside, chains, "left out", limits),
        *_renamed([wish for wish, _ in wishes], aliases),
    ]
    if keys and not with_trusted and (lost := [each for each in certificates if each.trusted]):
        warnings.append(f"trusted certificates are carried only with --all: {_named(lost, limits)}")
    return Bundle(placed, warnings + list(map(_not_carried, uncarried(entries))))


def uncarried(entries: Iterable[Entry]) -> list[Entry]:
    """What no new file holds, such as secrets and revocation lists."""
    return [
        each
        for each in entries
        if each.kind not in ("safe", "nested", "key")
        and not (each.kind == "certificate" and each.value)
    ]


def pool_of(entries: Iterable[Entry], limits: Limits) -> Pool:
    certificates = _of_kind("certificate", entries)
    return Pool(((each.value or b"", each.name) for each in certificates), limits)


def _of_kind(kind: str, entries: Iterable[Entry]) -> list[Entry]:
    return [entry for entry in entries if entry.kind == kind and entry.value]


def _chains_to_store(
    keys: Sequence[Entry], certificates: Sequence[Entry], limits: Limits
) -> Iterator[tuple[Entry, Chain]]:
    """A keystore's own chains come before the paths that its trusted certificates open."""
    pool = pool_of(certificates if keys else [], limits)
    in_chains = {each.value for each in certificates if not each.trusted}
    spare = {each.value or b"" for each in certificates if each.value not in in_chains}
    for key in keys:
        chain = pool.chain_for(key.value or b"", key.name, spare)
        if not chain.certificates:
            raise _no_leaf(key, certificates, limits)
        yield key, chain


def _to_trust(certificates: Sequence[Entry], *, has_keys: bool, with_trusted: bool) -> list[Entry]:
    """Beside keys, only what was trusted before stays so. A repeat with no name is dropped."""
    wanted = [each for each in certificates if not has_keys or (with_trusted and each.trusted)]
    named = {each.value for each in wanted if each.name}
    distinct = {
        (each.name, each.value): each for each in wanted if each.name or each.value not in named
    }
    return list(distinct.values())


def _aliases(wishes: Sequence[tuple[str | None, bytes]], limits: Limits) -> list[str]:
    """One for each name and certificate. Java keeps one entry for an alias, and ignores case."""
    aliases, taken = {}, set[str]()
    # Those that have a name come first, so that none loses it to a name that is made up.
    for at, (name, der) in sorted(enumerate(wishes), key=lambda each: not each[1][0]):
        wanted = (name or _common_name(der, limits)).rstrip("\0") or "entry"
        alias, number = wanted, 1
        while alias.lower() in taken:
            number += 1
            alias = f"{wanted} {number}"
        taken.add(alias.lower())
        aliases[at] = alias
    return [aliases[at] for at in range(len(wishes))]


def _renamed(names: Sequence[str | None], aliases: Sequence[str]) -> Iterator[str]:
    for name, alias in zip(names, aliases, strict=True):
        if name and name != alias:
            yield f'each entry needs a name of its own, so one "{name}" became "{alias}"'


def _chain_warnings(
    chains: Sequence[tuple[Entry, Chain]], certificates: Sequence[Entry]
) -> Iterator[str]:
    # An authority that is here for another reason is no sign of a gap.
    explained = {each.value for each in certificates if each.trusted}
    explained |= {each.der for _, chain in chains for each in chain.certificates}
    for number, (key, chain) in enumerate(chains, 1):
        which = "the key" if len(chains) == 1 else _key_named(key, f"key {number}")
        if not chain.certificates:
            yield f"no certificate is for {which}"
        for each in chain.expired:
            yield f"the certificate of {each.subject} has expired, on {each.not_after:%Y-%m-%d}"
        strangers = tuple(each for each in chain.unrelated if each.der not in explained)
        if replace(chain, unrelated=strangers).has_gap:
            yield f"the chain of {which} has a gap: the issuer {chain.missing_issuer} is missing"


def _outside_warnings(
    outside: Sequence[Entry], chains: Sequence[tuple[Entry, Chain]], fate: str, limits: Limits
) -> Iterator[str]:
    alternatives = {each.der for _, chain in chains for each in chain.alternatives}
    if unrelated := [each for each in outside if each.value not in alternatives]:
        yield f"unrelated to the key's chain, and {fate}: {_named(unrelated, limits)}"
    if passed_over := [each for each in outside if each.value in alternatives]:
        yield f"{fate}, since the chain has a better certificate for " + _named(passed_over, limits)


def _not_carried(entry: Entry) -> str:
    what = {"secret": "a secret key", "crl": "a revocation list"}.get(entry.kind, "an entry")
    return f"{what} cannot be carried over" + (f': "{entry.name}"' if entry.name else "")


def _no_leaf(key: Entry, certificates: Sequence[Entry], limits: Limits) -> KeycaskError:
    which = _key_named(key, "the key")
    if certificates and public_half(key.value or b"", limits) is None:
        return UnsupportedError(
            f"keycask cannot work out the public half of {which}, so cannot find its certificate",
            hint="to write the key alone: keycask encrypt FILE -o NEW",
        )
    others = f": the certificates are those of {_named(certificates, limits)}" * bool(certificates)
    return MalformedError(
        f"no certificate is for {which}{others}",
        hint="a PKCS#12 file needs the key's own certificate: add it with --cert",
    )


def _key_named(key: Entry, otherwise: str) -> str:
    return f'the key "{key.name}"' if key.name else otherwise


def _named(certificates: Sequence[Entry], limits: Limits) -> str:
    distinct = list(dict.fromkeys(each.value or b"" for each in certificates))
    subjects = [_subject(der, limits) or "a damaged certificate" for der in distinct[:_MOST_NAMED]]
    more = len(distinct) - len(subjects)
    return "; ".join(subjects) + (f"; and {more:,} more" if more else "")


def _subject(der: bytes, limits: Limits) -> str | None:
    with suppress(MalformedError):
        return read_certificate(der, limits).subject or "an empty name"
    return None


def _common_name(der: bytes, limits: Limits) -> str:
    """Or the whole subject, if it has no such part."""
    subject = _subject(der, limits) or ""
    match = re.search(_COMMON_NAME, subject)
    return re.sub(r"\\(.)", r"\1", match[1]) if match else subject
