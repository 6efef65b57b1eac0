"""The keystores of Java and of Bouncy Castle."""

from keycask.formats.deferred import Deferred
from keycask.formats.model import Format, Role

_JKS, _JCEKS = b"\xfe\xed\xfe\xed\0\0\0", b"\xce\xce\xce\xce\0\0\0"
_parse = Deferred("java.keystore.parse")
_has_only_certificates = Deferred("java.keystore.has_only_certificates")

KEYSTORES = [
    Format(
        "truststore",
        "a Java truststore of certificates",
        Role.OTHER,
        parse=_parse,
        magic=lambda data: data[:7] in (_JKS, _JCEKS) and _has_only_certificates(data),
    ),
    Format("jks", "a Java keystore (JKS)", parse=_parse, magic=lambda data: data[:7] == _JKS),
    Format("jceks", "a Java keystore (JCEKS)", parse=_parse, magic=lambda data: data[:7] == _JCEKS),
]
