"""Check that the parts of a key agree. docs/keys.md says what that covers for each type."""

from keycask.errors import DamagedKeyError
from keycask.keys.families import read_key
from keycask.keys.info import read_info
from keycask.limits import Limits


def check_key(der: bytes, limits: Limits, *, decrypted: bool = False) -> tuple[str, ...]:
    """Check the PrivateKeyInfo `der`, and return a note for each check that could not be made.

    Raises `DamagedKeyError`, which names the part that disagrees. If the key was `decrypted`, the
    error also says that the password was right. Raises `LimitError` for a key over `limits`.
    """
    try:
        return read_key(read_info(der, limits), limits).check()
    except DamagedKeyError as error:
        if not decrypted:
            raise
        message = f"the password is right, but {error.message}"
        raise DamagedKeyError(message, hint=error.hint) from None
