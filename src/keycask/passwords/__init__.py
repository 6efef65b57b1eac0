"""Store passwords, and verify the hashes that other libraries stored."""

from keycask.passwords.argon2 import Argon2id
from keycask.passwords.bcrypt import Bcrypt
from keycask.passwords.hasher import Hasher
from keycask.passwords.mechanisms import choose_mechanism
from keycask.passwords.pbkdf2 import PBKDF2, LegacyPBKDF2
from keycask.passwords.pepper import MissingPepperError
from keycask.passwords.rules import RefusedPasswordError
from keycask.passwords.scram import scram_verifier
from keycask.passwords.scrypt import Scrypt

__all__ = [
    "PBKDF2",
    "Argon2id",
    "Bcrypt",
    "Hasher",
    "LegacyPBKDF2",
    "MissingPepperError",
    "RefusedPasswordError",
    "Scrypt",
    "choose_mechanism",
    "scram_verifier",
]
