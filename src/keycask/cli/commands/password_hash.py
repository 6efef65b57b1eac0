"""Hash a new password for storage. The default is Argon2id with 64 MiB, 3 passes and 4 lanes."""

from argparse import ArgumentParser, Namespace

from keycask.cli import output
from keycask.cli.limit_options import STORED_PASSWORDS, add_limits, count, limits_of
from keycask.cli.password_sources import Passwords, add_source
from keycask.errors import UsageError
from keycask.passwords.hasher import ALGORITHMS, Hasher

EXAMPLES = [
    "keycask password hash",
    "keycask password hash --passin stdin --algorithm bcrypt --bcrypt-cost 13",
]

#: For each algorithm, the flag that sets each of its costs.
COST_FLAGS = {
    "argon2id": {
        "memory_kib": "--argon2-kib",
        "passes": "--argon2-passes",
        "lanes": "--argon2-lanes",
    },
    "scrypt": {"n": "--scrypt-n", "r": "--scrypt-r", "p": "--scrypt-p"},
    "bcrypt": {"cost": "--bcrypt-cost"},
    "pbkdf2-sha256": {"iterations": "--iterations"},
    "{PBKDF2}": {"iterations": "--iterations"},
}
_FLAGS = dict.fromkeys(flag for flags in COST_FLAGS.values() for flag in flags.values())


def configure(parser: ArgumentParser) -> None:
    add_source(parser, "--passin", "the password")
    help = ", ".join(ALGORITHMS) + " (a legacy format)"
    parser.add_argument(
        "--algorithm", choices=ALGORITHMS, default="argon2id", metavar="NAME", help=help
    )
    costs = parser.add_argument_group("costs")
    for flag in _FLAGS:
        name, cost = next(
            (name, cost)
            for name in COST_FLAGS
            for cost, its in COST_FLAGS[name].items()
            if its == flag
        )
        help = f"default: {getattr(ALGORITHMS[name](), cost)}"
        costs.add_argument(flag, dest=flag, type=count, metavar="N", help=help)
    add_limits(parser, STORED_PASSWORDS)


def run(options: Namespace) -> int:
    flags = COST_FLAGS[options.algorithm]
    given = {flag: value for flag in _FLAGS if (value := getattr(options, flag)) is not None}
    if stray := [flag for flag in given if flag not in flags.values()]:
        raise UsageError(
            f"{stray[0]} does not go with {options.algorithm}", hint="choose with --algorithm"
        )
    costs = {cost: given[flag] for cost, flag in flags.items() if flag in given}
    hasher = Hasher(ALGORITHMS[options.algorithm](**costs), limits=limits_of(options))
    output.line(
        hasher.hash(Passwords(options, []).exact("--passin", "New password: ", confirm=True))
    )
    return 0
