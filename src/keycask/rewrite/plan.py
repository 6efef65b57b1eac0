"""What one key, or one PKCS#12 file, is to become."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from keycask.containers.keyfile import Holder
from keycask.containers.pkcs8 import seal_key
from keycask.errors import UsageError
from keycask.rewrite import upgrade
from keycask.rewrite.upgrade import Wishes
from keycask.schemes.authentication import Authentication
from keycask.schemes.encryption import Encryption

KEYTOOL_ITERATIONS = 5_000_000


class Plan(NamedTuple):
    protections: Sequence[Encryption | Authentication]
    passwords: list[bytes]
    write: Callable[[], bytes]  # runs the KDFs, and gives the new DER
    notes: list[str]

    def __repr__(self) -> str:
        return "<plan>"


def plan_for(holder: Holder, new_password: bytes | None, wishes: Wishes) -> Plan:
    """Without a new password, the one that is kept is the very bytes that opened the holder."""
    if holder.store:
        return _for_store(holder, new_password, wishes)
    if wishes.mac:
        raise UsageError("only a PKCS#12 file has a MAC to choose", hint="leave out --mac")
    password = holder.forms[0].secret if new_password is None else new_password
    encryption = upgrade.for_key(holder.item.encryption, wishes)
    kind = {"pkcs8": "plain", "pkcs8-encrypted": None}.get(holder.item.container, "traditional")
    notes = [f"a {kind} key becomes encrypted PKCS#8"] if kind else []
    der = holder.keys[0].der
    return Plan([encryption], [password], lambda: seal_key(der, encryption, password), notes)


def _for_store(holder: Holder, new_password: bytes | None, wishes: Wishes) -> Plan:
    from keycask.containers.pkcs12.write import parts_to_encrypt, write_store

    store = holder.store
    assert store is not None
    parts = parts_to_encrypt(store)
    mac, encryptions = upgrade.for_store(store.mac, [part.encryption for part in parts], wishes)
    if new_password is None:
        # The PKCS#12 KDF takes text, so only a part under PBES2 shows which bytes were meant.
        mac_password = holder.forms[0].secret
        under_pbes2 = [
            part for part in parts if part.encryption and part.encryption.scheme == "PBES2"
        ]
        password = next((part.form.secret for part in under_pbes2 if part.form), mac_password)
    else:
        password = mac_password = new_password

    protections: list[Encryption | Authentication] = [mac, *encryptions]
    notes = []
    if store.has_exposed_key:
        notes.append("a key that lay in the open becomes encrypted")
    if any(each.derivation.iterations > KEYTOOL_ITERATIONS for each in protections):
        notes.append(f"Java's keytool refuses more than {KEYTOOL_ITERATIONS:,} iterations")
    if not password.isascii():
        notes.append("Java's keytool refuses a password that is not ASCII")
    sealing = dict(zip(parts, encryptions, strict=True))
    return Plan(
        protections,
        [mac_password, password],
        lambda: write_store(store, sealing, password, mac, mac_password),
        notes,
    )
