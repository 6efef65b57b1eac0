import base64
import html
import json
import pprint
from functools import cache

import pytest

import keycask
from keycask import DamagedKeyError, UnsupportedError
from tests import der, wrappings
from tests.programs import run

KINDS = ["rsa", "P-256", "P-384", "P-521", "secp256k1", "ed25519", "ed448", "x25519", "x448"]
EXPORT = """
const exported = {};
for (const kind of process.argv.slice(1)) {
    const type = /^(P-|sec)/.test(kind) ? "ec" : kind;
    const options = {modulusLength: 1024, namedCurve: kind};
    const {privateKey} = require("crypto").generateKeyPairSync(type, options);
    exported[kind] = ["jwk", "pem"].map(format => privateKey.export({type: "pkcs8", format}));
}
console.log(JSON.stringify(exported));
"""


@cache
def exported():
    return json.loads(run("node", "-e", EXPORT, *KINDS))


def jwk(kind="P-256", without=(), **members):
    return {k: v for k, v in exported()[kind][0].items() if k not in without} | members


def pkcs8(kind="P-256"):
    return der.unpem(exported()[kind][1].encode())


def found(text, file):
    skipped = []
    return [each.rating for each in keycask.audit(file(text), on_skip=skipped.append)] + skipped


@pytest.mark.parametrize("kind", KINDS)
def test_every_type_that_node_writes(kind):
    text = json.dumps(jwk(kind))
    assert keycask.decrypt(text).der == pkcs8(kind)
    (report,) = keycask.inspect(text)
    assert (report.container, report.rating) == ("jwk", "none")


@pytest.mark.parametrize("without", [("dp", "dq", "qi"), ("p", "q", "dp", "dq", "qi")])
def test_rsa_without_its_crt_values(without):
    assert keycask.decrypt(json.dumps(jwk("rsa", without))).der == pkcs8("rsa")


def test_numbers_in_other_spellings():
    def respelt(value):
        return base64.b64encode(b"\0" + base64.urlsafe_b64decode(value + "==")).decode()

    for kind in ("rsa", "P-521"):
        key = {k: v if k in ("kty", "crv") else respelt(v) for k, v in jwk(kind).items()}
        assert keycask.decrypt(json.dumps(key).replace("/", "\\/")).der == pkcs8(kind)


def test_a_set_gives_its_private_keys_by_name():
    members = [
        jwk("rsa", kid='a "}" é\\', key_ops=["sign"], extra={"d": "no"}),
        jwk("P-384", without=["d"]),
        {"kty": "oct", "k": jwk()["d"]},
        jwk("ed25519", kid="{b"),
    ]
    text = json.dumps({"d": jwk()["d"], "settings": {"keys": members}}, indent=2)
    assert [(key.friendly_name, key.der) for key in keycask.decrypt_all(text)] == [
        ('a "}" é\\', pkcs8("rsa")),
        ("{b", pkcs8("ed25519")),
    ]
    assert keycask.decrypt(text, select="{b").der == pkcs8("ed25519")


@pytest.mark.parametrize("name", wrappings.TEXT)
def test_every_wrapping(name):
    text = json.dumps(jwk("rsa"), indent=2) + "\n"
    for encoding in ("utf-8", "utf-16"):
        assert keycask.decrypt(wrappings.TEXT[name][0](text).encode(encoding)).der == pkcs8("rsa")


@pytest.mark.parametrize(
    "written",
    [
        lambda key: f"# it's a key\nKEY = {pprint.pformat(key)}\n",
        lambda key: "f({\n" + "".join(f'  {k}: "{v}",\n' for k, v in key.items()) + "});",
        lambda key: f'<add value="{html.escape(json.dumps(key))}"/>',
        lambda key: f"JWK='{json.dumps(key)}'\n",
        lambda key: json.dumps({"a": json.dumps(key)}).replace('\\"', "\\u0022"),
    ],
)
def test_a_key_in_a_program_or_a_setting(written):
    assert keycask.decrypt(written(jwk())).der == pkcs8()


def test_what_holds_no_private_key(file):
    for key in (
        jwk(without=["d"]),
        {"kty": "oct", "k": jwk()["d"]},
        jwk(d="..."),
        jwk(d=jwk()["d"][:30] + "..."),
        jwk(d="the private scalar, in base64url"),
        jwk(d="YOUR_PRIVATE_KEY_GOES_HERE_IN_BASE64"),
    ):
        assert found(json.dumps(key), file) == []
        with pytest.raises(keycask.KeycaskError):
            keycask.decrypt(json.dumps(key))


@pytest.mark.parametrize(
    ("kind", "member"),
    [
        *(("rsa", name) for name in ["n", "d", "p", "q", "dp", "dq", "qi"]),
        ("P-256", "y"),
        ("ed25519", "x"),
    ],
)
def test_numbers_that_disagree(kind, member):
    value = jwk(kind)[member]
    text = json.dumps(jwk(kind) | {member: value[:9] + "AB"[value[9] == "A"] + value[10:]})
    with pytest.raises(DamagedKeyError):
        keycask.decrypt(text)
    assert len(keycask.decrypt(text, check=False).der) >= len(pkcs8(kind)) - 8


@pytest.mark.parametrize(
    ("kind", "members"),
    [("P-256", {"crv": "P-1"}), ("P-256", {"kty": "X"}), ("rsa", {"oth": [{}]})],
)
def test_a_key_that_is_not_supported_is_still_a_plain_key(kind, members, file):
    text = json.dumps(jwk(kind, **members))
    with pytest.raises(UnsupportedError):
        keycask.decrypt(text)
    assert found(text, file) == ["none"]


def test_every_margin_separator_and_percent_encoding():
    for name, wrap in (wrappings.LINES | wrappings.PERCENT).items():
        assert keycask.decrypt(wrap(json.dumps(jwk(), indent=2) + "\n")).der == pkcs8(), name
