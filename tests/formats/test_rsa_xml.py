import base64
import html
import re
import textwrap

import pytest
from cryptography.hazmat.primitives.serialization import load_pem_private_key

import keycask
from keycask import DamagedKeyError, MalformedError
from tests import keys, wrappings

KEY = load_pem_private_key(keys.plain_pem("rsa"), None).private_numbers()
NUMBERS = {
    "Modulus": KEY.public_numbers.n,
    "Exponent": KEY.public_numbers.e,
    "P": KEY.p,
    "Q": KEY.q,
    "DP": KEY.dmp1,
    "DQ": KEY.dmq1,
    "InverseQ": KEY.iqmp,
    "D": KEY.d,
}


def xml(**changes):
    """As .NET's RSA.ToXmlString lays it out."""

    def element(name, value):
        if isinstance(value, int):
            value = base64.b64encode(value.to_bytes((value.bit_length() + 7) // 8)).decode()
        return f"<{name}>{value}</{name}>" if value else ""

    elements = (element(*each) for each in (NUMBERS | changes).items())
    return f"<RSAKeyValue>{''.join(elements)}</RSAKeyValue>"


def wrapped_numbers(line_end):
    return re.sub(r"[\w+/=]{65,}", lambda run: line_end.join(textwrap.wrap(run[0], 64)), xml())


SPELLINGS = {
    "as written": xml(),
    "no primes": xml(P=None, Q=None, DP=None, DQ=None, InverseQ=None),
    "indented": '<?xml version="1.0"?>\r\n' + xml().replace("><", ">\r\n  <"),
    "wrapped": wrapped_numbers("\n    "),
    "character references": wrapped_numbers("&#xD;\n").replace("+", "&#x2B;"),
    "default namespace": xml().replace("Value>", 'Value xmlns="http://example.org/x#">', 1),
    "prefix": re.sub("<(/?)", r"<\1ds:", xml()),
    "cdata": re.sub(r">([\w+/=]+)<", r"><![CDATA[\1]]><", xml()),
    "in an attribute": f'<add key="rsa" value="{html.escape(xml())}" />',
    "json from .net": '{"k":"%s"}' % xml().replace("<", "\\u003C").replace(">", "\\u003E"),  # noqa: UP031
    "XmlSerializer": xml().replace("RSAKeyValue", "RSAParameters"),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_every_spelling(name):
    assert keycask.decrypt(SPELLINGS[name]).der == keys.plain_der("rsa")
    (report,) = keycask.inspect(SPELLINGS[name])
    assert (report.container, report.rating) == ("xml", "none")


@pytest.mark.parametrize("name", wrappings.TEXT)
def test_every_wrapping(name):
    text = wrappings.TEXT[name][0](xml().replace("><", ">\n<") + "\n")
    for encoding in ("utf-8", "utf-16"):
        assert keycask.decrypt(text.encode(encoding)).der == keys.plain_der("rsa")


def test_no_entity_is_expanded():
    declaration = '<!DOCTYPE RSAKeyValue [<!ENTITY e "AQAB">]>'
    with pytest.raises(MalformedError, match="entity"):
        keycask.decrypt(declaration + xml(Exponent="&e;"))


@pytest.mark.parametrize("name", NUMBERS)
def test_numbers_that_disagree(name):
    with pytest.raises(DamagedKeyError):
        keycask.decrypt(xml(**{name: NUMBERS[name] + 2}))


@pytest.mark.parametrize("private", [None, "...", "private exponent", "{0}"])
def test_a_public_key_or_a_template_is_no_private_key(private, file):
    text, skipped = xml(D=private, P=None, Q=None, DP=None, DQ=None, InverseQ=None), []
    assert list(keycask.audit(file(text), on_skip=skipped.append)) == skipped == []


def test_every_margin_separator_and_percent_encoding():
    for name, wrap in (wrappings.LINES | wrappings.PERCENT).items():
        text = wrap(xml().replace("><", ">\n<") + "\n")
        assert keycask.decrypt(text).der == keys.plain_der("rsa"), name
