"""Every study keeps the rule that lets workers share it: a part leaves nothing but its answer."""

import itertools

import pytest
from polars.testing import assert_frame_equal

import modelcap
from app.api.examples import files
from app.api.examples.catalogue import REQUESTS
from modelcap.parallel import map_locally, shared_through
from workers.answers import pack, unpack
from workers.sharing import call_name

READERS = {
    "chain": lambda: modelcap.read_chain(files.CHAIN.encode()),
    "series": lambda: modelcap.read_series(files.PRICES.encode()),
    "curve": lambda: modelcap.read_curve(files.CURVE.encode()),
}
CHANGES = [
    ("valuations", {}),
    ("capital-charges", {"model_set": {"samples": 2}, "simulation": {"paths": 50_000, "steps": 8}}),
    ("entropy-studies", {}),
    ("model-comparisons", {}),
    ("market-model-risks", {}),
    ("curve-studies", {}),
    ("curve-studies", {"economy": {"type": "non_markov"}, "simulation": {"paths": 100}}),
]


@pytest.mark.parametrize(("kind", "change"), CHANGES)
def test_a_study_needs_only_the_answers_of_parts_made_elsewhere(kind, change):
    request = REQUESTS[f"/v1/{kind}"] | change
    data = {name: read() for name, read in READERS.items() if f"{name}_id" in request}
    stored = {}

    def run(sharing):
        numbers = itertools.count()

        def named(work, parts, progress):
            return iter(sharing(call_name(next(numbers), work, parts), work, parts, progress))

        with shared_through(named):
            return modelcap.run(kind, request, **data)

    def make(call, work, parts, progress):
        answers = list(map_locally(work, parts, progress))
        stored[call] = pack(answers)
        return answers

    made = run(make)
    read = run(lambda call, work, parts, progress: unpack(stored[call], len(parts)))
    assert stored
    assert (read.result, read.warnings) == (made.result, made.warnings)
    for name, table in made.tables.items():
        assert_frame_equal(read.tables[name], table, check_exact=True)
