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
    """Choose the strongest SASL mechanism that the server offers and the client can use.

    Pass `channel_binding=True` only if the TLS connection has the extended master secret (RFC 7627)
    and the renegotiation indication extension (RFC 5746), and has not been renegotiated. Otherwise
    a man in the middle can forge the binding. The draft (section 8) forbids channel binding over
    TLS 1.3 until a type is defined for it; RFC 9266 has since defined one, tls-exporter.

    Args:
        offered: A collection of names, or one string of them with spaces between.
        tls: Whether the connection has TLS.
        channel_binding: Whether the -PLUS mechanisms can be used.
        client_certificate: Whether EXTERNAL can be used.
        pinned: The mechanism of the last successful login. Nothing weaker is chosen.

    Returns:
        The name of the mechanism.

    Raises:
        UsageError: There is no TLS, or the pin is unknown.
        UnsupportedError: The server offers nothing usable, or only something weaker than the pin.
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
