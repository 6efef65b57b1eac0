"""An audit's results in SARIF 2.1.0."""

import json
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import quote

import keycask
from keycask.assess.report import Json, Report
from keycask.cli import output

# A rule for each rating: its description, and the severity from 0 to 10 that code scanning shows.
_RULES = {
    "none": ("A private key is not protected by a password", "9.0"),
    "broken": ("A private key is protected by a broken scheme", "7.5"),
    "weak": ("A private key is weakly protected", "5.0"),
    "strong": ("A private key is strongly protected", "0.0"),
    "unrated": ("A private key is in a format or scheme that keycask does not rate", "0.0"),
}


@contextmanager
def log() -> Iterator[Callable[[Report, list[str], bool], None]]:
    """Gives a function that takes a report, the readers that refuse it, and whether it fails."""
    rules = [
        {
            "id": f"key-{rating}",
            "shortDescription": {"text": text},
            "fullDescription": {"text": f"{text}."},
            "help": {
                "text": "Run keycask inspect on the file for its findings and how to mend it."
            },
            "properties": {"tags": ["security"], "security-severity": severity},
        }
        for rating, (text, severity) in _RULES.items()
    ]
    driver = {"name": "keycask", "version": keycask.__version__, "rules": rules}
    document = {
        "$schema": "https://json.schemastore.org/sarif-2.1.0.json",
        "version": "2.1.0",
        "runs": [{"tool": {"driver": driver}, "results": []}],
    }
    opening, _, closing = json.dumps(document).rpartition("[]")
    with output.json_list(opening + "[", "]" + closing) as add:
        yield lambda report, refusing, fails: add(_result(report, refusing, fails))


def _result(report: Report, refusing: list[str], fails: bool) -> Json:
    rating = report.rating or "unrated"
    sentences = [f"{_RULES[rating][0]}.", *(finding.message for finding in report.findings)]
    if refusing:
        sentences.append(f"It does not open in {', '.join(refusing)}.")
    return {
        "ruleId": f"key-{rating}",
        "level": "error" if fails else "note",
        "message": {"text": " ".join(sentences)},
        "locations": [
            {
                "physicalLocation": {
                    "artifactLocation": {"uri": _uri(report.file or "")},
                    "region": {"startLine": report.line},
                }
            }
        ],
    }


def _uri(file: str) -> str:
    """Code scanning wants a path from the root of the checkout, which is where it is run."""
    path = Path(os.path.abspath(file))
    if not path.is_relative_to(Path.cwd()):
        return path.as_uri()
    return quote(os.fsencode(path.relative_to(Path.cwd()).as_posix()))
