"""From the outcome of every sample to a table of traits that gives each of them back."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import combinations
from typing import NamedTuple

from keycask.assess.readers import (
    AND,
    CELLS,
    MEASURED,
    SPELLINGS,
    Protection,
    Table,
    Verdict,
    from_traits,
    trait_sets,
)
from keycask.formats.finder import find
from keycask.limits import DEFAULT_LIMITS
from tools.readers.bench import Bench, Sample, agreed
from tools.readers.programs import Program

_LETTERS = {verdict: letter for letter, verdict in CELLS.items()}

Traits = tuple[str, ...]
Outcomes = dict[Traits, Verdict]


class Description(NamedTuple):
    """The arguments of `verdicts`."""

    container: str
    protections: list[Protection]
    quirks: set[str]


def describe(sample: Sample) -> Description:
    """What keycask sees in the file, which is all that a verdict can go by."""
    (item,) = find(next(iter(sample.paths.values())).read_bytes(), DEFAULT_LIMITS)
    container = item.parse(DEFAULT_LIMITS)
    plain_keys = [each for each in container.entries if each.kind == "key" and not each.encryption]
    quirks = {*container.quirks, *(["plain-key-bag"] if container.is_store and plain_keys else [])}
    return Description(item.format.name, container.protections, quirks)


def outcome(bench: Bench, program: Program, traits: Traits, samples: list[Sample]) -> Verdict:
    """The answer for files that keycask cannot tell apart, if it is the same for all of them."""
    answers = set()
    for sample in samples:
        taken = [encoding for encoding in program.encodings if encoding in sample.paths]
        # A spelling may trouble the parser of one encoding only, and DER has no label.
        encodings = taken if taken and SPELLINGS.intersection(traits) - {"wrong-label"} else [None]
        answers.update(bench.opens(program, sample, encoding) for encoding in encodings)
    return agreed(answers)


def traits_of(sample: Sample) -> Traits | None:
    """`None` for a file with parts under different schemes, which cannot speak for either."""
    first, *others = set(trait_sets(*describe(sample)))
    return None if others else first


def tabulate(outcomes: dict[str, Outcomes]) -> Table:
    """The table for one container, from the outcomes for each reader."""
    outcomes = {reader: _with_spellings_pooled(found) for reader, found in outcomes.items()}
    table = Table(traits={}, exceptions={}, spans={})
    measured = list(outcomes[MEASURED[0]])
    having = defaultdict(list)
    for traits in measured:
        for size in range(1, len(traits) + 1):
            for some in combinations(traits, size):
                having[some].append(traits)

    def row(some: Traits) -> str:
        return "".join(
            _LETTERS[_at_best(outcomes[reader][traits] for traits in having[some])]
            for reader in MEASURED
        )

    singles = [some[0] for some in having if len(some) == 1]
    kinds = [trait.split()[0] for trait in singles]
    singles.sort(key=lambda trait: (trait in SPELLINGS, kinds.index(trait.split()[0])))
    table["traits"] = {trait: row((trait,)) for trait in singles}
    for reader in MEASURED:
        column = MEASURED.index(reader)
        for traits in measured:
            found = outcomes[reader][traits]
            if from_traits(table, traits, reader) == found:
                continue
            # The fewest traits that account for it. All of them together always do.
            for size in range(2, len(traits) + 1):
                causes = [s for s in combinations(traits, size) if CELLS[row(s)[column]] == found]
                if causes:
                    name = AND.join(max(causes, key=lambda some: len(having[some])))
                    cells = list(table["exceptions"].get(name, "y" * len(MEASURED)))
                    cells[column] = _LETTERS[found]
                    table["exceptions"][name] = "".join(cells)
                    break

    for reader in MEASURED:
        for traits in measured:
            if from_traits(table, traits, reader) != outcomes[reader][traits]:
                raise RuntimeError(f"the table is wrong about {reader} and {traits}")
    return table


def _with_spellings_pooled(outcomes: Outcomes) -> Outcomes:
    """Spellings are tried on a few schemes only, so each is unknown unless all of those agree."""
    pools = defaultdict(list)
    for traits in outcomes:
        plain = tuple(trait for trait in traits if trait not in SPELLINGS)
        if plain != traits and outcomes[plain]:
            pools[SPELLINGS.intersection(traits)].append(traits)
    pooled = dict(outcomes)
    for pool in pools.values():
        pooled |= dict.fromkeys(pool, agreed(outcomes[traits] for traits in pool))
    return pooled


def _at_best(outcomes: Iterable[Verdict]) -> Verdict:
    seen = set(outcomes)
    if True in seen:
        return True
    return None if None in seen else False
