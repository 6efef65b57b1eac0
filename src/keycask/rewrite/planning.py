"""Work out the new contents of a file that is rekeyed. Nothing here touches the disk."""

from collections.abc import Sequence
from typing import NamedTuple

from keycask.assess import readers
from keycask.assess.choice import Audience, strength
from keycask.assess.verdicts import description_of
from keycask.errors import UnsupportedError
from keycask.formats.keyfile import KeyFile
from keycask.formats.model import Container, Entry, Format, Plan
from keycask.formats.table import FORMATS
from keycask.limits import Limits, check, check_new_costs
from keycask.rewrite import consequences, suiting, upgrade
from keycask.rewrite.policy import Choices, ContainerPolicy, HeldBackError
from keycask.rewrite.readback import read_back_rewritten
from keycask.schemes.openssh import OpenSshEncryption
from keycask.schemes.password import Variant
from keycask.schemes.protection import Protection
from keycask.text.layers import Edit, splice
from keycask.text.rewritable import check_rewritable

_FILLER = b" \t\r\n\0\x1a"


class Rewrite(NamedTuple):
    old: KeyFile
    #: The old containers, with each key as it will be written.
    containers: Sequence[Container]
    plans: Sequence[Plan]
    choices: Choices
    notes: list[str]

    @property
    def protections(self) -> list[Protection]:
        return [each for plan in self.plans for each in plan.protections]

    @property
    def is_better(self) -> bool:
        return any(
            strength(plan.protections) > strength(old.protections)
            or any(entry.exposed for entry in old.entries)
            or any(each.is_strong and not upgrade.is_sound(each) for each in old.protections)
            for old, plan in zip(self.containers, self.plans, strict=True)
        )

    @property
    def why_no_better(self) -> list[str]:
        if any(not variant.secret for each in self.containers for variant in each.variants):
            return ["the password is empty, so no higher count would protect it: give it a new one"]
        return [HeldBackError(self.held_by).message]

    @property
    def held_by(self) -> list[str]:
        """The readers that were named, and those that were kept and do not open the default."""
        if not self.choices.keep_readers:
            return list(self.choices.readers)
        default = plan_rewrite(self.old, Choices(), Variant(b"any password"))
        names = [*self.choices.readers, *default.objectors_among_readers_of(self.old)]
        return list(dict.fromkeys(names))

    def objectors_among_readers_of(self, file: KeyFile) -> list[str]:
        """Those that open `file`, take the new container, and do not open the new protection."""
        names = []
        for theirs, ours, plan in zip(file.containers, self.containers, self.plans, strict=True):
            becomes = _new_format(ours).name
            opening = consequences.readers_of(theirs, file.limits)
            taking = tuple(name for name in opening if becomes in readers.containers_of(name))
            names += Audience(taking, becomes).objectors(plan.protections)
        return list(dict.fromkeys(names))

    def carry_out(self, data: bytes) -> tuple[bytes, KeyFile]:
        """The new file, and what it turns out to hold when it is opened. This runs the KDFs."""
        check_new_costs([each.cost for each in self.protections], self.old.limits)
        edits = [
            Edit(container.item.path, plan.write(), plan.pem_label)
            for container, plan in zip(self.containers, self.plans, strict=True)
        ]
        last = edits[-1].path[0]
        if self.choices.readers and last.kind == "der" and not data[last.end :].strip(_FILLER):
            data = data[: last.end]  # strict readers refuse a line end after DER
        rewritten = splice(data, edits)
        check(self.old.limits, "input_size", len(rewritten), "a new file of {} bytes")
        new = read_back_rewritten(rewritten, self.old, self.containers, self.plans)
        if self.choices.keep_readers and (lost := consequences.lost_readers(self.old, new)):
            raise HeldBackError(list(lost))
        return rewritten, new


def read_rewritable(data: bytes, limits: Limits) -> KeyFile:
    file = KeyFile.read(data, limits)
    for container in file.containers:
        if container.reprotect is None:
            row = container.item.format
            options = " --to pkcs12" * container.is_store
            options += " --all" * (container.is_store or len(file.containers) > 1)
            raise UnsupportedError(
                f"this is {row.description}, which keycask reads and does not write",
                name=row.name,
                hint=f"convert it with: keycask encrypt FILE{options} -o NEW",
            )
    return file


def check_surroundings(file: KeyFile, data: bytes) -> None:
    """Refuse, before any KDF runs, a file whose text a new key could break."""
    keys = [container.item.path for container in file.containers]
    check_rewritable(data, keys, [item.path for item in file.items if not item.is_or_was_key])


def plan_rewrite(old: KeyFile, choices: Choices, new_password: Variant | None) -> Rewrite:
    containers, plans, notes = [], [], []
    for container in old.containers:
        assert container.reprotect is not None
        policy = _policy(container, choices, new_password, old.limits)
        entries, changes = suiting.suited_entries(
            container.entries, _new_format(container), choices.readers, old.limits
        )
        entries = [_with_suited_cipher(each, container, choices.readers) for each in entries]
        containers.append(container._replace(entries=tuple(entries)))
        secret = new_password.secret if new_password else None
        plans.append(container.reprotect(containers[-1], policy, secret))
        notes += [*changes, *plans[-1].notes]
    notes += suiting.documented_notes(choices.readers)
    return Rewrite(old, containers, plans, choices, notes)


def is_finished(file: KeyFile, choices: Choices) -> bool:
    """Whether a file that the new password opens is what a run with these choices would leave."""
    for container in file.containers:
        verdicts = readers.verdicts(suiting.unwrapped(description_of(container, file.limits)))
        is_plain = not container.protections or any(entry.exposed for entry in container.entries)
        if is_plain or any(verdicts[name] is False for name in choices.readers):
            return False
    return True


def _new_format(container: Container) -> Format:
    row = container.item.format
    return FORMATS[row.rekeyed_as or row.name]


def _with_suited_cipher(entry: Entry, container: Container, names: tuple[str, ...]) -> Entry:
    """A strong OpenSSH key would keep its cipher, even one that a named reader lacks."""
    old = entry.encryption
    audience = Audience(names, container.item.format.name)
    if isinstance(old, OpenSshEncryption) and audience.objectors([old]):
        return entry._replace(encryption=OpenSshEncryption.new(old.derivation.iterations))
    return entry


def _policy(
    container: Container, choices: Choices, new_password: Variant | None, limits: Limits
) -> ContainerPolicy:
    kept = consequences.readers_of(container, limits) if choices.keep_readers else ()
    becomes = _new_format(container).name
    if outsiders := [name for name in kept if becomes not in readers.containers_of(name)]:
        raise HeldBackError(outsiders)
    password = new_password or container.variants[0]
    if not password.secret:  # it keeps its spelling
        password = next((each for each in container.variants if not each.secret), password)
    traits = readers.password_traits(password.secret, terminated=password.terminated)
    names = tuple(dict.fromkeys([*choices.readers, *kept]))
    return ContainerPolicy(choices, names, traits, password_is_empty=not password.secret)
