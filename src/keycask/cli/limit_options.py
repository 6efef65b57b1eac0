"""The `--max-...` flags: one for each field of `Limits`."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace

from keycask.limits import Limits

HELP = {
    "iterations": "KDF iterations in one file (50,000,000; older KDFs 10,000,000)",
    "memory": "bytes for scrypt or Argon2 (2 GiB)",
    "scrypt_work": "scrypt's N*r*p in one file (2^26)",
    "argon2_lanes": "Argon2's lanes (64)",
    "argon2_work": "Argon2's bytes times passes (16 GiB)",
    "bcrypt_cost": "bcrypt's cost in a stored password (18)",
    "bcrypt_rounds": "bcrypt rounds of the OpenSSH keys in one file (2,048)",
    "key_length": "bytes of derived key (1,024)",
    "salt_length": "bytes of salt (64 KiB)",
    "input_size": "bytes of input (16 MiB)",
    "depth": "ASN.1 nesting (32)",
    "elements": "ASN.1 elements, and PEM blocks (100,000)",
}
SIZES = ("input_size", "depth", "elements")
COSTS = ("iterations", "memory", "scrypt_work", "key_length", "salt_length")
STORED_PASSWORDS = (*COSTS, "argon2_lanes", "argon2_work", "bcrypt_cost")
KEY_FILES = (*COSTS, "argon2_lanes", "argon2_work", "bcrypt_rounds", *SIZES)


def count(word: str) -> int:
    digits = word.replace(",", "").replace("_", "")
    if not (digits.isascii() and digits.isdigit() and len(digits) <= 30 and int(digits)):
        raise ArgumentTypeError("expected a whole number of 1 or more")
    return int(digits)


def add_limits(parser: ArgumentParser, names: tuple[str, ...] = KEY_FILES) -> None:
    flags = ["--max-" + name.replace("_", "-") for name in names]
    summary = f"An error gives the number to pass to one of these: {' '.join(flags)}"
    group = parser.add_argument_group("limits", summary)
    for name, flag in zip(names, flags, strict=True):
        group.add_argument(flag, type=count, metavar="N", help=HELP[name])


def limits_of(options: Namespace) -> Limits:
    given = {name: getattr(options, f"max_{name}", None) for name in HELP}
    return Limits(**{name: value for name, value in given.items() if value is not None})
