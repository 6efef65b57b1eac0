"""The generated half of docs/readers.md."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from keycask.assess.readers import MEASURED, Measurements, Span, Table

PAGE = Path(__file__).parents[2] / "docs" / "readers.md"
MARKER = "<!-- Everything below is written by `make readers`. -->\n"
TITLES = {
    "pkcs8-encrypted": "Encrypted PKCS#8",
    "pkcs12": "PKCS#12",
    "traditional-encrypted": "Traditional keys under DEK-Info",
    "pkcs8": "Plain PKCS#8",
    "traditional": "Plain traditional keys",
}
_WORDS = {"y": "yes", "n": "no", "?": "?"}


def updated(page: str, measured: Measurements) -> str:
    return page[: page.index(MARKER)] + MARKER + "\n" + "\n\n".join(_blocks(measured)) + "\n"


def _blocks(measured: Measurements) -> Iterator[str]:
    yield "## Versions"
    yield _grid(["reader", "version"], measured["versions"].items())
    for container, title in TITLES.items():
        table = measured["tables"][container]
        yield f"## {title}"
        yield from _traits(container, table)
        if table["exceptions"]:
            yield "Exceptions, where a reader takes each trait and not the combination:"
            yield _grid(["traits", "refused by", "unknown for"], _exceptions(table))
        if table["spans"]:
            yield "Lengths and costs:"
            yield _grid(["amount", "readers", "opened", "refused"], _spans(table))


def _traits(container: str, table: Table) -> Iterator[str]:
    # A reader that opens no such file would only add a column of the same word.
    anything = dict(zip(MEASURED, table["traits"][container], strict=True))
    readers = [reader for reader in MEASURED if anything[reader] != "n"]
    if others := [reader for reader in MEASURED if reader not in readers]:
        yield f"Every such file was refused by {', '.join(others)}."
    rows, unread = [], []
    for trait, row in table["traits"].items():
        words = [_WORDS[row[MEASURED.index(reader)]] for reader in readers]
        if set(row) == {"n"}:
            unread.append(trait)
        else:
            rows.append(["any such file" if trait == container else trait, *words])
    yield _grid(["trait", *readers], rows)
    if unread:
        yield f"Refused by every reader: {'; '.join(unread)}."


def _exceptions(table: Table) -> Iterator[list[str]]:
    for name, row in table["exceptions"].items():
        cells = list(zip(MEASURED, row, strict=True))
        yield [name, *(", ".join(r for r, cell in cells if cell == letter) for letter in "n?")]


def _spans(table: Table) -> Iterator[list[str]]:
    for amount, spans in table["spans"].items():
        alike: dict[Span, list[str]] = {}
        for reader, fields in spans.items():
            alike.setdefault(Span(*fields), []).append(reader)
        for span, readers in alike.items():
            refused = [f"{span.too_small:,} or less"] if span.too_small is not None else []
            refused += [f"{span.too_large:,} or more"] if span.too_large is not None else []
            opened = f"{span.least:,}" + (f" to {span.most:,}" if span.most != span.least else "")
            yield [f"`{amount}`", ", ".join(readers), opened, "; ".join(refused)]


def _grid(head: list[str], rows: Iterable[Iterable[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [head, ["---"] * len(head), *rows])
