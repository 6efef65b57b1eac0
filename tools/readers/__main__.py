"""Measure every reader, then write the data file and the tables in docs/readers.md."""

import argparse
import json
import re
import sys
import tempfile
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

from keycask.assess.readers import DATA_FILE, MEASURED, Measurements, Table, measurements
from keycask.errors import KeycaskError
from tools.readers import document, key_files, stores
from tools.readers.bench import Bench, Sample
from tools.readers.programs import NotInstalledError, Program, start
from tools.readers.spans import Surveyor
from tools.readers.traits import Outcomes, Traits, outcome, tabulate, traits_of


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.readers", description=__doc__)
    parser.add_argument(
        "--keep-spans",
        action="store_true",
        help="keep the recorded salt lengths and costs, which take most of the time",
    )
    arguments = parser.parse_args()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        try:
            programs = {name: stack.enter_context(start(name, folder)) for name in MEASURED}
        except NotInstalledError as error:
            sys.exit(f"{error} is not installed: see docs/readers.md")
        versions = {name: program.version for name, program in programs.items()}
        if arguments.keep_spans and versions != measurements()["versions"]:
            sys.exit("the recorded spans are of other versions, so they cannot be kept")
        bench = Bench(folder)
        tables = _measure_traits(bench, programs)
        for container in ("pkcs8-encrypted", "pkcs12"):
            if arguments.keep_spans:
                tables[container]["spans"] = measurements()["tables"][container]["spans"]
            else:
                _measure_spans(bench, programs, container, tables[container])
    measured = Measurements(versions=versions, tables=tables)
    Path(DATA_FILE).write_text(_as_json(measured))
    document.PAGE.write_text(document.updated(document.PAGE.read_text(), measured))


def _measure_traits(bench: Bench, programs: dict[str, Program]) -> dict[str, Table]:
    alike: dict[Traits, list[Sample]] = defaultdict(list)
    for sample in [*key_files.samples(bench), *stores.samples(bench)]:
        try:
            traits = traits_of(sample)
        except KeycaskError:
            continue  # OpenSSL wrote something that keycask calls damaged, and so gives no verdict
        if traits:
            alike[traits].append(sample)
    _say(f"{sum(map(len, alike.values())):,} files of {len(alike):,} kinds")

    def offer(reader: str) -> Outcomes:
        found = {
            traits: outcome(bench, programs[reader], traits, alike[traits]) for traits in alike
        }
        _say(f"{reader} opens {list(found.values()).count(True):,} kinds")
        return found

    with ThreadPoolExecutor(2) as pool:
        outcomes = dict(zip(programs, pool.map(offer, programs), strict=True))
    return {
        container: tabulate(
            {
                reader: {traits: found[traits] for traits in alike if traits[0] == container}
                for reader, found in outcomes.items()
            }
        )
        for container in document.TITLES
    }


def _measure_spans(
    bench: Bench, programs: dict[str, Program], container: str, table: Table
) -> None:
    surveyor = Surveyor(bench, container)
    with ThreadPoolExecutor(2) as pool:
        found = pool.map(surveyor.spans, programs, programs.values())
        for reader, spans in zip(programs, found, strict=True):
            _say(f"{reader} has {len(spans)} spans for {container}")
            for amount, span in spans.items():
                table["spans"].setdefault(amount, {})[reader] = list(span)


def _as_json(measured: Measurements) -> str:
    """A row or a span on each line, so that a change in a reader is a small diff."""
    text = json.dumps(measured, indent=1)
    return re.sub(r"\[[^]]*]", lambda span: "".join(span[0].split()), text) + "\n"


def _say(progress: str) -> None:
    print(progress, file=sys.stderr)


if __name__ == "__main__":
    main()
