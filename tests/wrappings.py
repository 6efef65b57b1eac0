"""The ways in which people paste and save a PEM file, each with a way to undo it."""

import base64
import json
import re
import textwrap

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

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
