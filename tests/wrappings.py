"""The ways in which people paste and save a PEM file, each with a way to undo it."""

import base64
import json
import re
import textwrap
from urllib.parse import quote, quote_plus

import yaml


def rewrapped(pem, width):
    def wrap(match):
        return "\n" + "\n".join(textwrap.wrap(match[0].replace("\n", ""), width)) + "\n"

    return re.sub(r"\n(?:[A-Za-z0-9+/=]+\n)+(?=-----END)", wrap, pem)


def _replacing(line_end):
    return lambda pem: pem.replace("\n", line_end), lambda text: text.replace(line_end, "\n")


def _in_json(change):
    return (
        lambda pem: change(json.dumps({"note": "clé", "key": pem, "after": 1}, ensure_ascii=False)),
        lambda text: json.loads(text)["key"],
    )


def _in_yaml(style):
    return (
        lambda pem: yaml.safe_dump({"a": {"key": pem}, "z": "last"}, default_style=style, width=40),
        lambda text: yaml.safe_load(text)["a"]["key"],
    )


def _b64(text):
    return base64.b64encode(text.encode()).decode()


def _unb64(text):
    return base64.b64decode(text).decode()


def _lines_restored(text):
    label, body = re.match(r"-----BEGIN ([A-Z ]+)-----(.*)-----END", text).groups()
    return rewrapped(
        f"-----BEGIN {label}-----\n{''.join(body.split())}\n-----END {label}-----\n", 64
    )


TEXT = {
    "plain": (str, str),
    "crlf": _replacing("\r\n"),
    "cr": _replacing("\r"),
    "blank lines": _replacing("\n\n"),
    "trailing spaces": _replacing("  \n"),
    "no-break spaces": _replacing("\n\xa0\xa0"),
    "quoted mail": _replacing("\n> "),
    "escaped": _replacing("\\n"),
    "escaped crlf": _replacing("\\r\\n"),
    "escaped twice": _replacing("\\\\n"),
    "xml": _replacing("&#10;"),
    "joined literals": _replacing('\\n" +\n    "'),
    "spaces": (lambda pem: pem.replace("\n", " "), _lines_restored),
    "lost line ends": (lambda pem: pem.replace("\n", ""), _lines_restored),
    "json": _in_json(str),
    "json from php": _in_json(lambda text: text.replace("/", "\\/")),
    "json from .net": _in_json(lambda text: text.replace("+", "\\u002B").replace("=", "\\u003d")),
    "json in json": (
        lambda pem: json.dumps({"secret": json.dumps({"key": pem})}),
        lambda text: json.loads(json.loads(text)["secret"])["key"],
    ),
    "dotenv": (
        lambda pem: f"# clé\nA=1\nKEY={json.dumps(pem)}\nB=2\n",
        lambda text: json.loads(re.search("KEY=(.*)", text)[1]),
    ),
    "yaml block": _in_yaml("|"),
    "yaml folded": _in_yaml(">"),
    "yaml double quotes": _in_yaml('"'),
    "yaml single quotes": _in_yaml("'"),
    "json in yaml": (
        lambda pem: yaml.safe_dump({"a.json": json.dumps({"key": pem}, indent=2) + "\n"}),
        lambda text: json.loads(yaml.safe_load(text)["a.json"])["key"],
    ),
    "base64": (_b64, _unb64),
    "base64 in lines": (lambda pem: base64.encodebytes(pem.encode()).decode(), _unb64),
    "base64 in yaml": (
        lambda pem: f"data:\n  tls.key: {_b64(pem)}\nkind: Secret\n",
        lambda text: _unb64(yaml.safe_load(text)["data"]["tls.key"]),
    ),
    "base64 in a yaml block": (
        lambda pem: (
            f"key: |\n{textwrap.indent(base64.encodebytes(pem.encode()).decode(), '  ')}kind: x\n"
        ),
        lambda text: _unb64(yaml.safe_load(text)["key"]),
    ),
    "base64 of json": (
        lambda pem: f"ACCOUNT={_b64(json.dumps({'private_key': pem}))}\nNEXT=1\n",
        lambda text: json.loads(_unb64(re.search("ACCOUNT=(.*)", text)[1]))["private_key"],
    ),
}


def each_line(template):
    return lambda text: "".join(template.replace("@", line) + "\n" for line in text.splitlines())


def _trimmed(template):
    return lambda text: re.sub(r" +\n", "\n", each_line(template)(text))


def _numbered(text):
    return "".join(f"{number:6}\t{line}\n" for number, line in enumerate(text.splitlines(), 8))


_PREFIXES = ["//", "// ", "/// ", ";", "--", "-- ", " * ", "+", "-", "+    ", "REM ", "% ", "' "]
_MARGINS = [
    'echo "@" >> /etc/ssl/private/key.pem',
    "echo @ >> key",
    'k += "@\\n";',
    'b.append("@").append(NL);',
    "<p>@</p>",
    "@<br>",
    "@$",
    "/* @ */",
    "  - '@'",
    "| @ |",
]
#: For any lines, with or without a BEGIN line.
LINES = {
    **{f"prefix {prefix}": _trimmed(prefix + "@") for prefix in _PREFIXES},
    **{template: each_line(template) for template in _MARGINS},
    **{
        f"separator {separator}": _replacing(separator)[0]
        for separator in ["|", "<br>", "<br />", ",", ";", ":", "~", "{nl}", "¶"]
    },
    "comment in crlf": lambda text: each_line("// @")(text).replace("\n", "\r\n"),
    "comment in json": lambda text: json.dumps({"source": each_line("; @")(text)}),
}
#: For PEM alone, whose BEGIN and END lines show more.
PEM_LINES = {
    "written, then appended": lambda pem: each_line('echo "@" >> k')(pem).replace(">>", ">", 1),
    "numbered": _numbered,
    "hyphens after each line": each_line("@--"),
    "as a terminal shows cr": _replacing("^M")[0],
    "as syslog shows lf": _replacing("#012")[0],
    "lost backslashes": _replacing("n")[0],
    "plus became space": lambda pem: pem.replace("+", " "),
    "plus became space, indented": lambda pem: textwrap.indent(pem.replace("+", " "), "  "),
    "plus became space in json": lambda pem: json.dumps(pem.replace("+", " ")),
}


def _array(template, columns=12):
    def encode(data):
        values = [template % byte for byte in data]
        rows = [", ".join(values[at : at + columns]) for at in range(0, len(values), columns)]
        return "key[] = {\n  " + ",\n  ".join(rows) + f"\n}};\nkey_len = {len(data)};\n"

    return encode


def hex_lines(data, separator="", width=30):
    rows = [data[at : at + width] for at in range(0, len(data), width)]
    return f"{separator}\n".join(row.hex(*filter(None, [separator])) for row in rows) + "\n"


def _base64url(data):
    return base64.urlsafe_b64encode(data).decode()


#: For any bytes.
BYTES = {
    "base64url": _base64url,
    "base64url unpadded": lambda data: json.dumps({"key": _base64url(data).rstrip("=")}),
    "base64url in lines": lambda data: re.sub("(.{64})", "\\1\n", _base64url(data)),
    "base64 in a url": lambda data: f"db://h/?k={quote(base64.b64encode(data), safe='')}&a=1\n",
    "base64 with spaces for plus": lambda data: base64.encodebytes(data).decode().replace("+", " "),
    "hex": bytes.hex,
    "hex in capitals": lambda data: f"KEY=0x{data.hex().upper()}\nA=1\n",
    "hex in lines": lambda data: f"the key:\n{hex_lines(data)}add it\n",
    "hex with colons": lambda data: (
        f"key:\n{textwrap.indent(hex_lines(data, ':', 15), '    ')}a: b"
    ),
    "hex with spaces": lambda data: data.hex(" "),
    "hex in groups": lambda data: data.hex(" ", -2),
    "hex in literals": lambda data: "k = (\n" + each_line('  "@"')(hex_lines(data)) + ")\n",
    "hex escapes": lambda data: 'b"' + "".join(f"\\x{byte:02x}" for byte in data) + '"',
    "c array": _array("0x%02x"),
    "c array of short values": _array("0x%X", 16),
    "java array": _array("(byte) 0x%02X", 8),
}
#: For any text.
PERCENT = {
    "percent": lambda text: f"db://h/?key={quote(text)}&a=1\n",
    "percent, slashes too": lambda text: json.dumps({"url": quote(text, safe="")}),
    "percent, as encodeURI": lambda text: quote(text, safe="+/=:,"),
    "percent, dashes too": lambda text: quote(text).replace("-", "%2d"),
    "percent, but for spaces": lambda text: quote(text, safe=" "),
    "percent twice": lambda text: quote(quote(text)),
    "form": lambda text: f"a=1&key={quote_plus(text)}&b=x+y",
}

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
