"""The key files of OpenSSH and PuTTY, which share SSH's encoding of a key."""

from keycask.formats.deferred import Deferred
from keycask.formats.model import Format
from keycask.formats.ssh import putty_text

OPENSSH_MAGIC = b"openssh-key-v1\0"

OPENSSH = Format(
    "openssh",
    "an OpenSSH private key",
    parse=Deferred("ssh.openssh.parse"),
    magic=lambda data: data.startswith(OPENSSH_MAGIC),
    create=Deferred("ssh.openssh.create"),
    has_names=True,
    keeps_spelling=False,
    line_width=70,
)
PUTTY = Format(
    "putty", "a PuTTY private key", parse=Deferred("ssh.putty.parse"), search=putty_text.search
)
