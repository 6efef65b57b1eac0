"""From the outcome of every sample to a table of traits that gives each of them back."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import combinations

from keycask.assess.readers.description import Traits, Verdict, agreed
from keycask.assess.readers.measured import AND, CELLS, MEASURED, Rows, Table, from_traits
from keycask.assess.readers.traits import SPELLINGS, profile_of
from keycask.assess.verdicts import description_of
from keycask.formats.finder import find
from keycask.limits import DEFAULT_LIMITS
from tools.readers.bench import Sample, opens
from tools.readers.programs import Program

_LETTERS = {verdict: letter for letter, verdict in CELLS.items()}

Outcomes = dict[Traits, Verdict]


def row_of(verdicts: Iterable[Verdict]) -> str:
    return "".join(_LETTERS[verdict] for verdict in verdicts)


def traits_of(sample: Sample) -> Traits | None:
    """What keycask sees in the file, which is all that a verdict can go by.

    `None` for a file with parts under different schemes, which cannot speak for either.
    """
    (item,) = find(next(iter(sample.paths.values())).read_bytes(), DEFAULT_LIMITS)
    file = description_of(item.parse(DEFAULT_LIMITS), DEFAULT_LIMITS)
    first, *others = profile_of(file).parts
    return None if others else first


def outcomes(program: Program, kinds: dict[Traits, list[Sample]]) -> Outcomes:
    """If it refuses a file with each trait, and all with AES-256-CBC, it is spared the rest."""
    firsts = {trait: traits for traits in reversed(kinds) for trait in traits}
    usual = [traits for traits in kinds if "cipher aes-256-cbc" in traits]
    if all(_outcome(program, each, kinds[each]) is False for each in {*firsts.values(), *usual}):
        return dict.fromkeys(kinds, False)
    return {traits: _outcome(program, traits, samples) for traits, samples in kinds.items()}


def record(table: Table, reader: str, found: Outcomes) -> None:
    """Fill in the reader's column, so that the table gives back each of the outcomes."""
    found = _with_spellings_pooled(found)
    having = defaultdict(list)
    for traits in found:
        for size in range(1, len(traits) + 1):
            for some in combinations(traits, size):
                having[some].append(traits)

    def cell(some: Traits) -> Verdict:
        return _at_best(found[traits] for traits in having[some])

    for trait in (some[0] for some in having if len(some) == 1):
        _set(table["traits"], trait, reader, cell((trait,)), others=None)
    for name in table["exceptions"]:
        _set(table["exceptions"], name, reader, True, others=True)
    for traits, outcome in found.items():
        # The fewest traits that account for it. All of them together always do.
        for size in range(2, len(traits) + 1):
            causes = [some for some in combinations(traits, size) if cell(some) == outcome]
            if causes and from_traits(table, traits, reader) != outcome:
                name = AND.join(max(causes, key=lambda some: len(having[some])))
                _set(table["exceptions"], name, reader, outcome, others=True)
    table["exceptions"] = {name: row for name, row in table["exceptions"].items() if row.strip("y")}

    for traits, outcome in found.items():
        if from_traits(table, traits, reader) != outcome:
            raise RuntimeError(f"the table is wrong about {reader} and {traits}")


def _outcome(program: Program, traits: Traits, samples: list[Sample]) -> Verdict:
    """The answer for files that keycask cannot tell apart, if it is the same for all of them."""
    answers = set()
    for sample in samples:
        taken = [encoding for encoding in program.encodings if encoding in sample.paths]
        # A spelling may trouble the parser of one encoding only, and DER has no label.
        encodings = taken if taken and SPELLINGS.intersection(traits) - {"wrong-label"} else [None]
        answers.update(opens(program, sample, encoding) for encoding in encodings)
    # These samples differ in their keys, which are measured apart.
    return _at_best(answers) if traits[0] == "openssh" else agreed(answers)


def _set(rows: Rows, name: str, reader: str, verdict: Verdict, *, others: Verdict) -> None:
    cells = list(rows.get(name, "").ljust(len(MEASURED), _LETTERS[others]))
    cells[MEASURED.index(reader)] = _LETTERS[verdict]
    rows[name] = "".join(cells)


def _with_spellings_pooled(outcomes: Outcomes) -> Outcomes:
    """Spellings are tried on a few schemes only, so each is unknown unless all of those agree.

    A scheme that is refused in its normal spelling counts as refused in the others.
    """
    pools, pooled = defaultdict(list), dict(outcomes)
    for traits in outcomes:
        plain = tuple(trait for trait in traits if trait not in SPELLINGS)
        if plain != traits and outcomes[plain]:
            pools[SPELLINGS.intersection(traits)].append(traits)
        elif outcomes[plain] is False:
            pooled[traits] = False
    for pool in pools.values():
        pooled |= dict.fromkeys(pool, agreed(outcomes[traits] for traits in pool))
    return pooled


def _at_best(outcomes: Iterable[Verdict]) -> Verdict:
    seen = set(outcomes)
    if True in seen:
        return True
    return None if None in seen else False
