"""Choose a SASL mechanism (sections 2 and 3.1 of the draft)."""

from collections.abc import Iterable

from keycask.errors import UnsupportedError, UsageError

# The draft ranks DIGEST-MD5 and CRAM-MD5 last. Here they are never chosen.
_STRONGEST_FIRST = (
    "EXTERNAL",
    "SCRAM-SHA-256-PLUS",
    "SCRAM-SHA-1-PLUS",
    "SCRAM-SHA-256",
    "SCRAM-SHA-1",
    "PLAIN",
)


def choose_mechanism(
    offered: Iterable[str] | str,
    *,
    tls: bool,
    channel_binding: bool = False,
    client_certificate: bool = False,
    pinned: str | None = None,
) -> str:
    """The strongest mechanism that the server offers and the client can use.

    `offered` is a collection of names, or one string of them with spaces between. The -PLUS
    mechanisms need `channel_binding`, and EXTERNAL needs `client_certificate`. `pinned` is the
    mechanism of the last successful login: nothing weaker is chosen.

    Pass `channel_binding=True` only if the TLS connection has the extended master secret (RFC 7627)
    and the renegotiation indication extension (RFC 5746), and has not been renegotiated. Otherwise
    a man in the middle can forge the binding. The draft (section 8) forbids channel binding over
    TLS 1.3 until a type is defined for it; RFC 9266 has since defined one, tls-exporter.

    Raises `UsageError` without `tls` or for an unknown pin, and `UnsupportedError` if the server
    offers nothing usable, or only something weaker than the pin.
    """
    if not tls:
        raise UsageError("no SASL mechanism is safe without TLS", hint="start TLS first")
    pin = _STRONGEST_FIRST[-1] if pinned is None else pinned.upper()
    if pin not in _STRONGEST_FIRST:
        raise UsageError("the pinned mechanism must be one of " + ", ".join(_STRONGEST_FIRST))
    names = {name.upper() for name in (offered.split() if isinstance(offered, str) else offered)}
    usable = [
        name
        for name in _STRONGEST_FIRST
        if (channel_binding or not name.endswith("-PLUS"))
        and (client_certificate or name != "EXTERNAL")
    ]
    best = next((name for name in usable if name in names), None)
    if best is None:
        raise UnsupportedError(
            "the server offers no SASL mechanism that is safe and usable",
            hint="this client can use " + ", ".join(usable),
        )
    if _STRONGEST_FIRST.index(best) > _STRONGEST_FIRST.index(pin):
        raise UnsupportedError(
            f"the best usable SASL mechanism is {best}, which is weaker than the pinned {pin}",
            name=best,
            hint="this may be a downgrade attack: lower the pin only if you know why it changed",
        )
    return best
