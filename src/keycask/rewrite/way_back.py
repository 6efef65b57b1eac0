"""The commands that give a rekeyed file back to the programs that it locked out."""

import os
import stat
from collections.abc import Iterator, Sequence
from contextlib import suppress

from keycask.assess import readers
from keycask.assess.quoting import shell_word
from keycask.errors import UnsupportedError, UsageError
from keycask.formats.keyfile import KeyFile
from keycask.formats.model import Item
from keycask.formats.table import PLAIN_TARGETS
from keycask.rewrite import consequences, planning
from keycask.rewrite.policy import Choices
from keycask.schemes.password import Variant


def ways_back(path: str, old: KeyFile, new: KeyFile, lost: Sequence[str]) -> Iterator[str]:
    """Each is a sentence. A command in it changes `path` only where nothing else in it is lost."""
    if not any(entry.exposed for each in old.containers for entry in each.entries):
        yield from _to_readers(path, old, new, lost)
        if any(each.item.format.rekeyed_as for each in old.containers):
            # Only DEK-Info becomes another container, and keycask does not write that.
            command = f"keycask decrypt {shell_word(path)} --to traditional{_all(old)} -o NEW"
            yield f"to go back to a traditional key, but with no password: {command}"
        return
    yield from _to_plain(path, old)
    if old.needs_password:
        yield from _to_readers(path, old, new, lost)


def _to_plain(path: str, old: KeyFile) -> Iterator[str]:
    item = next(each.item for each in old.containers if any(e.exposed for e in each.entries))
    to = next((name for name, row in PLAIN_TARGETS.items() if row is item.format), "pkcs8")
    command = f"keycask decrypt {shell_word(path)} --to {to}"
    if not _is_all_of_its_file(item) or item.format is not PLAIN_TARGETS[to]:
        certificates = " --certificates" * bool(old.certificates)
        yield f"to go back, in a plain copy: {command}{_all(old)}{certificates} -o NEW"
        return
    encoding = " --format der" * (item.encoding == "der")
    yield f"to go back: {command}{encoding} -o {shell_word(path)} --force"
    status = os.stat(path)
    if (mode := stat.S_IMODE(status.st_mode)) & 0o077 or status.st_uid != os.geteuid():
        yield f"that makes the file private to you, so restore its owner, group and mode {mode:04o}"


def _is_all_of_its_file(item: Item) -> bool:
    layer, *inner = item.path
    around = (item.source[: layer.start].strip(), item.source[layer.end :].strip())
    frames = {"pem": (b"-----BEGIN", b"-----"), "der": (b"", b"")}
    return around == frames.get(layer.kind) and not (inner or layer.untidy)


def _to_readers(path: str, old: KeyFile, new: KeyFile, lost: Sequence[str]) -> Iterator[str]:
    in_place = list(lost)
    if lost and not (options := _rekey_options(old, new, in_place)):
        in_place = [name for name in lost if _rekey_options(old, new, [name])]
        if not (in_place and (options := _rekey_options(old, new, in_place))):
            in_place = []
    if in_place:
        yield f"to go back: keycask rekey {shell_word(path)} {options}"
    for name in lost:
        if name not in in_place:
            stores = {each.item.format.name for each in old.containers if each.is_store}
            to = " --to pkcs12" * bool(stores.intersection(readers.containers_of(name)))
            command = f"keycask encrypt {shell_word(path)}{to}{_all(old)} --for {name} -o NEW"
            yield f"to go back, in a copy for {name}: {command}"


def _rekey_options(old: KeyFile, new: KeyFile, lost: Sequence[str]) -> str | None:
    """What gives `new` back to the `lost` readers in place, if anything does."""
    kept = new.containers[0].variants[0]
    earlier = next((variant for each in old.containers for variant in each.variants), kept)
    # Where a reader refuses the new password, only another one brings it back.
    for password in (None, Variant(earlier.secret)):
        if names := _readers_to_name(old, new, lost, password):
            options = [f"--for {name}" for name in names]
            options += ["--passout prompt"] if password else []
            options += ["--allow-weak"] if password and not password.secret else []
            return " ".join(options)
    return None


def _readers_to_name(
    old: KeyFile, new: KeyFile, lost: Sequence[str], password: Variant | None
) -> list[str]:
    """`lost`, and those other readers of `old` that a choice for them alone would lock out."""
    files = [consequences.as_met(container, new) for container in new.containers]
    names, wanted = list[str](), list(lost)
    with suppress(UsageError, UnsupportedError):
        while wanted != names and not any(_refuses_text(name, files) for name in wanted):
            rewrite = planning.plan_rewrite(new, Choices(readers=tuple(wanted)), password)
            objectors = rewrite.objectors_among_readers_of(old)
            if set(objectors) & set(wanted):  # `--for` lowers no rounds of an OpenSSH key
                break
            names, wanted = wanted, [*wanted, *objectors[:1]]
    return names


def _refuses_text(name: str, files: Sequence[readers.Description]) -> bool:
    obstacles = (each for file in files for each in readers.obstacles(file, name))
    return any(each.aspect == "text" and each.verdict is False for each in obstacles)


def _all(file: KeyFile) -> str:
    count = sum(entry.kind == "key" for each in file.containers for entry in each.entries)
    return " --all" * (count > 1)
