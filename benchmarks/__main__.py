"""Print the tables of docs/benchmarks.md. Words on the command line choose among the rows."""

import compileall
import os
import platform
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from importlib.metadata import version
from pathlib import Path

from Crypto.IO import PKCS8
from Crypto.Protocol.KDF import scrypt
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.pbkdf2 import PBKDF2HMAC

import keycask
from benchmarks.measure import Comparison, command, compare, peak_mebibytes, seconds
from tests.oversized import OVERSIZED

KEYCASK = Path(sys.executable).with_name("keycask")
RSA = Path(__file__).parent.parent / "fixtures" / "openssl" / "rsa.pem"
PASS = "pass:password"
FIRST_RELEASE = "743b24b"


def encrypted(iterations, form="PEM"):
    options = ["-iter", str(iterations), "-outform", form, "-passout", PASS]
    return subprocess.check_output(["openssl", "pkcs8", "-topk8", "-in", RSA, *options])


def fill(folder, count):
    """Keys that each have a salt and an IV of their own, a hundred to a folder."""
    key, scheme = keycask.decrypt(RSA), keycask.PBES2(keycask.PBKDF2(2048, salt_length=8))
    for number in range(count):
        path = folder / str(number // 100) / f"{number}.pem"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(keycask.encrypt(key, "password", scheme=scheme).pem)
    return folder


def install_first_release(folder):
    """Its command, in an environment of its own."""
    source = folder / "source"
    subprocess.run(["git", "clone", "-q", "-n", Path(__file__).parent.parent, source], check=True)
    subprocess.run(["git", "-C", source, "checkout", "-q", FIRST_RELEASE], check=True)
    subprocess.run([sys.executable, "-m", "venv", folder / "venv"], check=True)
    subprocess.run([folder / "venv/bin/pip", "install", "-q", source], check=True)
    return folder / "venv/bin/keycask"


def audit_of_source(folder):
    """Python's standard library is an ordinary source tree, with some test keys in it."""
    title = "`keycask audit`, Python's standard library"
    if chosen(title):  # which spares the other rows the install
        ignored = shutil.ignore_patterns("site-packages", "dist-packages", "__pycache__")
        tree = shutil.copytree(
            sysconfig.get_path("stdlib"), folder / "stdlib", symlinks=True, ignore=ignored
        )
        yield Comparison(
            title, f"keycask at commit {FIRST_RELEASE}", 0.5,
            command(KEYCASK, "audit", tree, statuses=[0, 1]),
            command(install_first_release(folder / "first"), "audit", tree, statuses=[0, 1]),
            rounds=5,
        )  # fmt: skip


def comparisons(folder):
    strong, weak = encrypted(600_000, "DER"), encrypted(2048, "DER")
    (key := folder / "key.pem").write_bytes(encrypted(600_000))
    yield Comparison(
        "`keycask decrypt`, 600,000 iterations, whole process", "`openssl pkcs8`", 1.0,
        command(KEYCASK, "decrypt", key, "--passin", PASS),
        command("openssl", "pkcs8", "-in", key, "-passin", PASS),
        rounds=31,
    )  # fmt: skip
    yield Comparison(
        "`keycask inspect`, one key, whole process", "`python -c pass`", 7,
        command(KEYCASK, "inspect", key),
        command(sys.executable, "-c", "pass"),
        rounds=41,
    )  # fmt: skip
    yield Comparison(
        "`keycask.decrypt`, 600,000 iterations", "cryptography's bare PBKDF2", 1.1,
        lambda: keycask.decrypt(strong, "password"),
        lambda: PBKDF2HMAC(SHA256(), 32, bytes(8), 600_000).derive(b"password"),
        rounds=21,
    )  # fmt: skip
    yield Comparison(
        "`keycask.decrypt`, 600,000 iterations", "PyCryptodome's `PKCS8.unwrap`", None,
        lambda: keycask.decrypt(strong, "password"),
        lambda: PKCS8.unwrap(strong, b"password"),
        rounds=11,
    )  # fmt: skip
    yield Comparison(
        "`keycask.decrypt`, 2,048 iterations, RSA in DER", "PyCryptodome's `PKCS8.unwrap`", 2.5,
        lambda: keycask.decrypt(weak, "password"),
        lambda: PKCS8.unwrap(weak, b"password"),
        rounds=501,
    )  # fmt: skip
    yield Comparison(
        "`keycask.kdf.scrypt`, N=2^17, r=8", "PyCryptodome's scrypt", 1.15,
        lambda: keycask.kdf.scrypt(b"password", bytes(16), n=2**17, r=8, p=1, length=32),
        lambda: scrypt(b"password", bytes(16), 32, 2**17, 8, 1),
        rounds=11,
    )  # fmt: skip

    tree = fill(folder / "3000", 3000)
    loop = 'for file in "$0"/*/*; do openssl asn1parse -in "$file" || exit; done >/dev/null'
    yield Comparison(
        "`keycask audit --json`, 3,000 keys", "a shell loop of `openssl asn1parse`", 1 / 8,
        command(KEYCASK, "audit", "--json", tree, statuses=[1]),
        command("sh", "-c", loop, tree),
        rounds=2,
    )  # fmt: skip

    yield from audit_of_source(folder)

    originals, copies = fill(folder / "24", 24) / "0", folder / "copies"
    files = [copies / name for name in os.listdir(originals)]
    loop = (
        'for file in "$0"/*; do openssl pkcs8 -topk8 -iter 600000 -in "$file"'
        f" -passin {PASS} -passout {PASS} || exit; done >/dev/null"
    )
    yield Comparison(
        "`keycask rekey`, 24 keys to the default", "a shell loop of `openssl pkcs8`", 0.6,
        command(KEYCASK, "rekey", *files, "--passin", PASS),
        command("sh", "-c", loop, originals),
        rounds=5,
        reset=lambda: shutil.copytree(originals, copies, dirs_exist_ok=True),
    )  # fmt: skip


def chosen(title):
    return all(word in title for word in sys.argv[1:])


def ratios(folder):
    print("| work | beside | keycask | peer | ratio | target |\n|---|---|--:|--:|--:|--:|")
    for row in comparisons(folder):
        if chosen(row.work):
            ours, theirs, ratio = compare(row)
            times = f"{1000 * ours:,.1f} ms | {1000 * theirs:,.1f} ms"
            print(
                f"| {row.work} | {row.peer} | {times} | {ratio:.3f} | {row.target or ''} |",
                flush=True,
            )


def audit_growth(folder):
    print("\n| keys audited | time | peak memory |\n|--:|--:|--:|")
    for count in (3000, 30_000):
        words = KEYCASK, "audit", "--json", fill(folder / f"growth-{count}", count)
        time = seconds(command(*words, statuses=[1]))
        print(f"| {count:,} | {time:.1f} s | {peak_mebibytes(*words):.1f} MiB |", flush=True)


def refusals(folder):
    times = {}
    for name, (make, status) in OVERSIZED.items():
        (path := folder / "oversized").write_bytes(make())
        limited = 'ulimit -v 524288; exec "$@"', "-", KEYCASK, "decrypt", path, "--passin", PASS
        times[name] = seconds(command("sh", "-c", *limited, statuses=[status]))
    slowest = max(times, key=times.get)
    print(f"\nThe slowest of {len(times)} refusals, {slowest}, took {times[slowest]:.2f} s.")


def main():
    compileall.compile_dir(Path(keycask.__file__).parent, quiet=1)  # as an install does
    libraries = ", ".join(
        f"{name} {version(name)}" for name in ("cryptography", "pycryptodome", "pyasn1")
    )
    openssl = " ".join(subprocess.check_output(["openssl", "version"], text=True).split()[:2])
    print(f"{os.cpu_count()} cores, Python {platform.python_version()}, {libraries}, {openssl}\n")
    with tempfile.TemporaryDirectory() as folder:
        ratios(Path(folder))
        if chosen("growth"):
            audit_growth(Path(folder))
        if chosen("refusals"):
            refusals(Path(folder))


main()
