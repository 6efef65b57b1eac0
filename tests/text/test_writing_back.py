"""`rekey` leaves a file that its consumer still reads, or leaves the file alone."""

import base64
import json
import shlex
import sys
import tomllib
from urllib.parse import quote

import pytest

import keycask
from keycask import PBES2, PBKDF2, KeycaskError
from tests import der, keys, wrappings
from tests.keys import PASSWORD
from tests.programs import run

QUICK = PBES2(PBKDF2(1000))
SAMPLES = {
    "one line": (lambda: keys.plain_pem("ed25519"), "ed25519"),
    "pkcs8": (keys.encrypted, "ec"),
    "dek-info": (lambda: keys.traditional("des3"), "ec"),
}
RUNNERS = {
    "sh": ["bash"],
    "js": ["node"],
    "py": [sys.executable, "-I", "-S"],
    "pl": ["perl"],
}

# A language, a program that prints the key, and what stands between the key's lines in it.
SAFE = [
    ("sh", "cat <<'EOF'\n@\nEOF\n", "\n"),
    ("sh", 'KEY="@"\necho "$KEY"\n', "\n"),
    ("sh", "printf -- '@\\n'\n", "\\n"),
    ("sh", "printf '%s\\n' \\\n  '@'\n", "' \\\n  '"),
    ("sh", 'KEY=(\n  "@"\n)\nprintf "%s\\n" "${KEY[*]/%/$\'\\n\'}" | sed "s/^ //"\n', '"\n  "'),
    ("js", "console.log(`@`)\n", "\n"),
    ("js", "const keys = []; keys[0] = '@';\nconsole.log(keys[0])\n", "\\n' +\n  '"),
    ("js", 'console.log("@")\n', '" +\n  "\\n'),
    ("js", "console.log([\n  '@',\n].join('\\n'))\n", "',\n  '"),
    ("js", "const lines = ['@'];\nconsole.log(lines.join('\\n'))\n", "', '"),
    ("py", 'print("""@""")\n', "\n"),
    ("py", 'key = (\n    "@"\n)\nprint(key)\n', '\\n"\n    "'),
    ("py", 'key = b"@"\nprint(key.decode())\n', '\\n" \\\n    b"'),
    ("py", 'print("\\n".join(["@"]))\n', '", "'),
    ("py", 'LINES = (\n    "@",\n)\nprint("\\n".join(LINES))\n', '",\n    "'),
    ("py", 'lines = ["@"]\nfor line in lines:\n    print(line)\n', '", "'),
    ("py", 'import sys\nsys.stdout.writelines(["@\\n"])\n', '\\n", "'),
    ("pl", 'print "@\\n";\n', '\\n" .\n  "'),
]


def rekeyed(file, text):
    path = file(text.encode())
    keycask.rekey(path, PASSWORD, "new", scheme=QUICK)
    return path


def assert_refused(file, text, reason="cannot be written back"):
    path = file(text.encode())
    with pytest.raises(KeycaskError, match=reason):
        keycask.rekey(path, PASSWORD, "new", scheme=QUICK)
    assert [each.read_bytes() for each in path.parent.iterdir()] == [text.encode()]


def pasted(template, separator, sample="one line"):
    return template.replace("@", separator.join(SAMPLES[sample][0]().decode().splitlines()))


@pytest.mark.parametrize("sample", SAMPLES)
@pytest.mark.parametrize(("language", "template", "separator"), SAFE)
def test_the_program_still_gives_the_key(language, template, separator, sample, file):
    printed = run(*RUNNERS[language], rekeyed(file, pasted(template, separator, sample)))
    assert printed.startswith(b"-----BEGIN ENCRYPTED PRIVATE KEY-----\n")
    assert keys.opened_by_openssl(printed, "new") == keys.plain_der(SAMPLES[sample][1])


def test_an_array_of_lines_in_json(file):
    path = rekeyed(file, json.dumps({"key": keys.encrypted().decode().splitlines(True)}, indent=1))
    pem = "".join(json.loads(path.read_text())["key"])
    assert keys.opened_by_openssl(pem.encode(), "new") == keys.plain_der()


def test_an_array_of_lines_in_toml(file):
    path = rekeyed(file, pasted('[tls]\nkey = [\n  "@",\n]\n', '",\n  "'))
    pem = "\n".join(tomllib.loads(path.read_text())["tls"]["key"])
    assert keys.opened_by_openssl(pem.encode(), "new") == keys.plain_der("ed25519")


def test_a_body_that_was_never_wrapped_stays_one_literal(file):
    begin, *body, end = keys.plain_pem().decode().splitlines()
    program = f"A, B, C = '{begin}', \"{''.join(body)}\", '{end}'\nprint(A, B, C, sep='\\n')\n"
    printed = run(*RUNNERS["py"], rekeyed(file, program))
    assert keys.opened_by_openssl(printed, "new") == keys.plain_der()


def test_bare_base64_in_adjacent_literals(file):
    body = '"\n    "'.join(keys.encrypted().decode().splitlines()[1:-1])
    printed = run(*RUNNERS["py"], rekeyed(file, f'key = (\n    "{body}"\n)\nprint(key)\n'))
    assert keys.opened_by_openssl(base64.b64decode(printed), "new") == keys.plain_der()


@pytest.mark.parametrize("padding", ["=", ""])
def test_base64url_stays_base64url(padding, file):
    old = base64.urlsafe_b64encode(der.unpem(keys.encrypted(kind="rsa"))).decode()
    new = rekeyed(file, f"KEY={old.replace('=', padding)}\n").read_text()[4:-1]
    assert not set(new) & set("+/\n")
    opened = keys.opened_by_openssl(base64.urlsafe_b64decode(new + "=="), "new")
    assert opened == keys.plain_der("rsa")


def test_a_key_on_one_added_line_of_a_diff(file, tmp_path):
    line = "KEY=" + json.dumps(keys.encrypted().decode())
    patch = rekeyed(file, f"--- /dev/null\n+++ b/env\n@@ -0,0 +1 @@\n+{line}\n")
    run("git", "apply", patch, cwd=tmp_path)
    pem = json.loads((tmp_path / "env").read_text()[4:])
    assert keys.opened_by_openssl(pem.encode(), "new") == keys.plain_der()


BEGIN, BODY, END = keys.plain_pem("ed25519").decode().splitlines()
PEM = f"{BEGIN}\n{BODY}\n{END}\n"
UNSAFE = {
    "different quotes": [
        f"k = '{BEGIN}\\n' + \"{BODY}\" + '\\n{END}'",
        f'k = "{BEGIN}\\n" + """{BODY}""" + "\\n{END}"',
    ],
    "list of strings": [
        pasted('A, B, C = "@"', '", "'),
        pasted('A, B, C = ("@")\nprint("".join([A, B, C]))', '", "'),
        pasted("const [a, b, c] = ['@'];", "', '"),
        pasted('k = "%s\\n%s\\n%s" % ("@")', '", "'),
        pasted('os.path.join(a, b)\nload("@")', '", "'),
        pasted('parts = ["@"]\nbody = parts[1]', '", "'),
        pasted('parts = ["@"]\nkey = "".join(parts)\nend = parts[2]', '", "'),
        pasted('parts = ["@"]\nkey = "".join(parts)\na, b, c = parts\n', '", "'),
        pasted('begin,body,end\n"@"\n', '","'),
    ],
    "separate arguments": [
        pasted('install_key "@"', '" "'),
        pasted('install_key "@"', '\\n" \\\n  "'),
        pasted('parts=("@")\necho "${parts[1]}"', '" "'),
    ],
    "diff": [
        pasted("@ -1,4 +1,4 @\n-a\n+b\n".replace("@", "\0") + " @\n", "\n ").replace("\0", "@@"),
        f"@@ -1 +1 @@\n-KEY={BODY}\n+KEY=\n",
        f"1c1\n< KEY={BODY}\n---\n> KEY=\n",
    ],
    "length": [
        pasted('const char key[120] = "@\\n";', '\\n"\n  "'),
        pasted(f'const char *key = "@\\n";\nsize_t key_len = {len(PEM)};', '\\n"\n  "'),
        pasted(f'parse(&key, "@\\n", {len(PEM) + 1});', "\\n"),
        f'a:1:{{s:3:"key";s:{len(PEM)}:"{PEM}";}}',
        f"POST / HTTP/1.1\r\nContent-Length: {len(PEM)}\r\n\r\n{PEM}",
        json.dumps({"key": BODY, "size": 48}),
    ],
    "label or END line": [
        f'body = "{BODY}"\nhead = "{BEGIN}"\ntail = "{END}"\n',
        f'body = "{BODY}"\n' + "#\n" * 999 + f'pem = f"{BEGIN}\\n{{body}}\\n{END}"\n',
        f'body := "{BODY}"\nblock := pem.Block{{Type: "PRIVATE KEY"}}\n',
        f'body = "{BODY}"\npem = "-----BEGIN " + kind + "-----"\n',
        f"{PEM}{BEGIN}\n{'.'.join(BODY)}\n{END}\n",
        f"{PEM}{'.'.join(BODY)}\n{END}\n",
        "KEYS=" + base64.b64encode(f"{PEM}{END}\n".encode()).decode(),
    ],
    "URL": [f"db://host/?key={BODY}&a=1"],
    "longer word or token": [f"TOKEN=header.{BODY}.signature"],
}


@pytest.mark.parametrize(
    ("reason", "text"),
    [
        pytest.param(reason, text, id=f"{reason} {number}")
        for reason, texts in UNSAFE.items()
        for number, text in enumerate(texts)
    ],
)
def test_what_would_break_is_refused(reason, text, file):
    assert_refused(file, text, reason)


@pytest.mark.parametrize("sample", ["one line", "pkcs8"])
@pytest.mark.parametrize("wrapping", [*wrappings.LINES, *wrappings.PERCENT])
def test_a_style_that_is_only_read_is_refused(wrapping, sample, file):
    wrap = {**wrappings.LINES, **wrappings.PERCENT}[wrapping]
    assert_refused(file, wrap(SAMPLES[sample][0]().decode()))


@pytest.mark.parametrize("encode", [quote, bytes.hex, wrappings.BYTES["c array"]])
def test_every_key_or_none_and_before_any_kdf(encode, file, monkeypatch):
    text = keys.encrypted().decode() + encode(keys.encrypted(kind="rsa"))
    monkeypatch.setattr(keycask.kdf, "pbkdf2", None)
    assert_refused(file, text)


@pytest.mark.parametrize(
    ("text", "command"),
    [
        (json.dumps({"key": PEM}), "rekey"),
        (wrappings.LINES["prefix // "](PEM), "encrypt"),
        (PEM + "Keys start with BEGIN RSA PRIVATE KEY.\n", "encrypt"),
        (base64.b64decode(BODY).hex(), "encrypt"),
        (UNSAFE["list of strings"][0], "encrypt"),
    ],
    ids=["json", "comment", "stray label", "hex", "tuple"],
)
def test_the_suggested_fix_works(text, command, file, tmp_path):
    path = file(text.encode())
    (report,) = keycask.inspect(path)
    words = shlex.split(report.fix.removesuffix(" --passout prompt"))
    assert words[1] == command
    run(sys.executable, "-m", *words, "--passout", "pass:new", cwd=tmp_path)
    result = path if command == "rekey" else tmp_path / "NEW"
    assert keycask.decrypt(result, "new").der == keys.plain_der("ed25519")
