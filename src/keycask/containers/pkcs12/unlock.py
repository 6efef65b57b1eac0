"""Check a PKCS#12 file's MAC, then decrypt its parts."""

from contextlib import suppress

from keycask.containers.pkcs8 import open_key
from keycask.containers.pkcs12.store import Part, Store
from keycask.errors import MalformedError, WrongPasswordError
from keycask.kdf import bmp_string
from keycask.limits import Cost, check_costs
from keycask.schemes.encryption import Encryption
from keycask.schemes.password import Form, Password


def unlock(store: Store, password: Password, spent: list[Cost], *, secrets: bool) -> list[Form]:
    """Fill in what the parts hide, and give the form of the password that opened each.

    `spent` has the costs of the whole file that were checked so far, and grows by what the
    encrypted safes turn out to hold. Secret bags stay shut unless `secrets` is set.
    """
    forms = []
    if store.mac:
        forms.append(store.mac.verify(store.mac_value, store.signed, password))
        password = Password([forms[0], *password.forms])

    # The safes first, so that all the hidden costs are known before any of them is paid.
    for safe in store.safes:
        if safe.encryption:
            safe.form = _open(store, safe, password)
    bags = [part for part in store.parts() if part.encryption and part.kind != "safe"]
    spent += [bag.encryption.derivation.cost for bag in bags if bag.encryption and bag.sheltered]
    check_costs(spent, store.limits)
    for bag in bags:
        if secrets or bag.kind == "key":
            bag.form = _open(store, bag, password)
    return forms + [part.form for part in store.parts() if part.form]


def _open(store: Store, part: Part, password: Password) -> Form:
    assert part.encryption is not None
    try:
        return _decrypt(store, part, part.encryption, password)
    except WrongPasswordError:
        if store.mac is None:
            raise
    if part.encryption.scheme != "PKCS12-PBE":
        # NSS gives PBES1, and once gave PBES2, the BMPString that only the PKCS#12 KDF should get.
        given = password.forms[0].secret
        as_nss = part.encryption._replace(quirks=part.encryption.quirks | {"nss-iv"})
        with suppress(WrongPasswordError):
            _decrypt(store, part, as_nss, Password([Form(bmp_string(given))]))
            return Form(given, "as a BMPString outside the PKCS#12 KDF, as NSS writes it")
    what = "an encrypted part" if part.kind == "safe" else f"a {part.kind}"
    raise WrongPasswordError(
        f"the MAC matches this password, but {what} in the file is under another password",
        hint="export it again under one password, or open it with: openssl pkcs12 -twopass",
    )


def _decrypt(store: Store, part: Part, encryption: Encryption, password: Password) -> Form:
    if part.kind != "safe":
        part.value, form = open_key(encryption, part.ciphertext, password, store.limits)
        return form

    def as_bags(plaintext: bytes) -> list[Part] | None:
        try:
            return store.read_bags(plaintext, sheltered=True)
        except MalformedError:
            return None

    part.children, form = encryption.open(part.ciphertext, password, as_bags)
    return form
