"""How a key is spelt, which decides who can load it, and the same key in the normal spelling."""

from collections.abc import Collection

from keycask.keys import traits
from keycask.keys.families import read_key
from keycask.keys.info import Key, KeyInfo, read_info
from keycask.keys.traits import DEPARTURES, MENDABLE
from keycask.limits import Limits

__all__ = ["DEPARTURES", "MENDABLE", "key_traits", "respelled"]


def key_traits(der: bytes, limits: Limits) -> tuple[str, ...]:
    """The type of the PrivateKeyInfo `der`, such as "key RSA", then each of its `DEPARTURES`.

    Raises `DamagedKeyError` if the key cannot be parsed. Its numbers are not checked.
    """
    info = read_info(der, limits)
    return _traits(info, read_key(info, limits))


def respelled(
    der: bytes, limits: Limits, only: Collection[str] | None = None
) -> tuple[bytes, tuple[str, ...]]:
    """The same key in the normal spelling, and a sentence for each change.

    `only` names the traits to remove. A key that loses none of them comes back byte for byte.
    Any other comes back in strict DER, and keeps the lawful options that were not named, such as
    its attributes. A trait that cannot be removed stays, so ask `key_traits` about the result.

    Raises `DamagedKeyError`: respelling must not hide damage by dropping the part that shows it.
    """
    info = read_info(der, limits)
    key = read_key(info, limits)
    key.check()
    before = _traits(info, key)
    unwanted = {trait for trait in before if only is None or trait in only}

    info = key.respelled(unwanted)
    if unwanted & {traits.VERSION_2, traits.VERSION_2_ONLY, traits.PUBLIC_KEY_ONLY}:
        info = info._replace(version=0, public_key=None)
    if traits.ATTRIBUTES in unwanted:
        info = info._replace(attributes=b"")
    result = info.encode()

    after = key_traits(result, limits)
    removed = [trait for trait in before if trait not in after]
    if unwanted.isdisjoint(removed):
        return der, ()
    new_form = f"the key was rewritten in the form {after[0].removeprefix('key ')}"
    return result, tuple(dict.fromkeys(traits.CHANGES.get(trait, new_form) for trait in removed))


def _traits(info: KeyInfo, key: Key) -> tuple[str, ...]:
    has_public_key = info.public_key is not None
    outer = traits.those_that_hold(
        {
            traits.VERSION_2: info.version and has_public_key,
            traits.VERSION_2_ONLY: info.version and not has_public_key,
            traits.PUBLIC_KEY_ONLY: has_public_key and not info.version,
            traits.ATTRIBUTES: info.attributes,
            traits.BER: info.is_ber,
        }
    )
    return f"key {key.kind}", *sorted(outer | key.departures)
