"""Find the private keys under each PATH by their contents, and rate them. This runs no KDF and
asks for no password. It exits 1 if a key fails, and 3 if something could not be read."""

from argparse import ArgumentParser, Namespace
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from keycask.assess import readers
from keycask.assess.audit import scan_file, scan_stream
from keycask.assess.directories import Skipped, files_under
from keycask.assess.quoting import printable
from keycask.assess.report import Report
from keycask.cli import files, output, render, sarif
from keycask.cli.limit_options import add_limits, limits_of
from keycask.findings import RATINGS
from keycask.limits import Limits

EXAMPLES = [
    "keycask audit /etc/ssl ~/keys",
    "keycask audit . --exclude node_modules --fail-on broken",
    "keycask audit . --for java21 --sarif > keys.sarif",
]
_UNJUDGED = {
    "unmeasured": "not measured for a named reader",
    "damaged": "damaged",
    "unreadable": "unreadable",
    "too-large": "skipped as too large",
    "special": "skipped as not regular files",
    "symlink": "skipped as links to no file",
}


def configure(parser: ArgumentParser) -> None:
    files.add_file(parser, "paths", "files, folders to search, or - for standard input", many=True)
    formats = parser.add_mutually_exclusive_group()
    formats.add_argument("--json", action="store_true", help="print one list, for programs")
    formats.add_argument(
        "--sarif", action="store_true", help="print SARIF 2.1.0, for code scanning"
    )
    add = parser.add_argument
    help = "fail at or below none, broken, weak (the default) or strong"
    add("--fail-on", choices=RATINGS, default="weak", metavar="RATING", help=help)
    help = "fail where READER cannot open a key; may be repeated: " + ", ".join(readers.READERS)
    add("--for", dest="readers", action="append", default=[], metavar="READER", help=help)
    help = "skip the names and paths that match; may be repeated"
    add("--exclude", action="append", default=[], metavar="GLOB", help=help)
    add_limits(parser)


def run(options: Namespace) -> int:
    readers.check_readers(options.readers)
    limits, failing = limits_of(options), RATINGS[: RATINGS.index(options.fail_on) + 1]
    counts: Counter[str] = Counter()
    # JSON is printed in pieces, which a bar on the same terminal would cut into.
    bar = not ((options.json or options.sarif) and output.is_terminal())
    with _printer(options) as show, output.progress(None, wanted=bar) as advance:
        for results in _scans(options, limits):
            counts["files"] += not any(_was_not_read(result) for result in results)
            for result in results:
                if isinstance(result, Skipped):
                    counts[result.kind] += 1
                    _report_skipped(result)
                    continue
                verdicts = {name: result.readers[name] for name in options.readers}
                refusing = [name for name, verdict in verdicts.items() if verdict is False]
                fails = result.rating in failing or bool(refusing)
                counts.update(["keys", result.rating or "unrated", *(["failing"] * fails)])
                counts["unmeasured"] += None in verdicts.values()
                show(result, refusing, fails)
            advance()

    output.say("summary", _summary(counts))
    if counts["unreadable"]:
        output.say("error", "the scan is incomplete, since not everything could be read")
        return output.BAD_INPUT
    return output.NO if counts["failing"] else 0


def _scans(options: Namespace, limits: Limits) -> Iterator[list[Report | Skipped]]:
    if "-" in options.paths:
        with files.open_input("-") as stream:
            yield scan_stream(stream, "-", limits)
    for file in files_under([path for path in options.paths if path != "-"], options.exclude):
        yield scan_file(file, limits)


def _was_not_read(result: Report | Skipped) -> bool:
    return isinstance(result, Skipped) and result.kind != "damaged"


@contextmanager
def _printer(options: Namespace) -> Iterator[Callable[[Report, list[str], bool], None]]:
    if options.sarif:
        with sarif.log() as show:
            yield show
    elif options.json:
        with output.json_list() as add:
            yield lambda report, refusing, fails: add(report.to_dict())
    else:
        yield _print_line


def _print_line(report: Report, refusing: list[str], fails: bool) -> None:
    codes = ", ".join(dict.fromkeys(finding.code for finding in report.findings))
    output.line(
        f"{printable(report.file or '')}:{report.line}: {render.rating(report)}: "
        + printable(render.protection(report))
        + ("; no key shows, but one may be hidden" if _only_hidden(report) else "")
        + (f" [{codes}]" if codes else "")
        + (f"; refused by {', '.join(refusing)}" if refusing else "")
    )


def _only_hidden(report: Report) -> bool:
    return bool(report.parts) and not any(part["kind"] == "key" for part in report.parts)


def _report_skipped(skipped: Skipped) -> None:
    level = {"unreadable": "error", "damaged": "warning"}.get(skipped.kind, "skipped")
    what = "what looks like a damaged key, at " if skipped.kind == "damaged" else ""
    output.say(level, f"{skipped.file}: {what}{skipped.reason}")


def _summary(counts: Counter[str]) -> str:
    def number(count: int, noun: str) -> str:
        return f"{count:,} {noun}{'s' * (count != 1)}"

    ratings = [f"{counts[name]:,} {name}" for name in (*RATINGS, "unrated") if counts[name]]
    clauses = [f"{number(counts['keys'], 'private key')} in {number(counts['files'], 'file')}"]
    clauses += [", ".join(ratings), f"{counts['failing']:,} failing"] if ratings else []
    clauses += [f"{counts[kind]:,} {words}" for kind, words in _UNJUDGED.items() if counts[kind]]
    return "; ".join(clauses)
