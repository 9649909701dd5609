import importlib
import json
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import pairwise
from random import Random

import pytest

from kvisits import InputError, Instance, Result, Status, verify
from kvisits.check.lemma import Family, uncovered
from kvisits.check.proof import verify_lemma
from kvisits.density import lemma, serving
from kvisits.density.unfolding import Unfolding
from kvisits.io.read.evidence import verify_file
from kvisits.io.read.results import proof_from_json
from kvisits.io.write.documents import document_to_json
from kvisits.model import Lemma, Schedule
from kvisits.model.turns import written_out
from tests import brute

job = importlib.import_module("kvisits.density.lemma")

SMALL = [
    Lemma(kind, Fraction(density), theta, least)
    for kind, density, theta, least in [
        ("packing", "2/3", 10, 2),
        ("packing", "0.7", 11, 3),
        ("packing", "5/6", 9, 1),
        ("packing", "0.7", 12, 6),
        ("packing", "1", 6, 2),
        ("covering", "1.5", 10, 3),
        ("covering", "1.3", 9, 2),
        ("covering", "1.1", 11, 5),
    ]
]


@cache
def instances(claim):
    """From the published statements. For covering, the lists that reach the bound at their last item."""
    theta, covers, found = claim.theta, claim.kind == "covering", []
    periods = [a for a in range(claim.least_deadline, theta + covers) if not (covers and 2 * a == theta)]

    def extend(own, total):
        for a in (a for a in periods if a >= max(own, default=0)):
            more = total + Fraction(1, a - (2 * a > theta) if covers else a + (a >= theta // 2))
            if (more >= claim.bound) == covers:
                found.append((*own, a))
            if more < claim.bound:
                extend((*own, a), more)

    extend((), 0)
    return found


def folds(claim, periods):
    """The instance at each level, from the last down to 1."""
    covers, own = claim.kind == "covering", list(periods)
    for level in range(claim.theta - (not covers), 0, -1):
        yield level, tuple(own)
        while level > 1 and own[-1:] == [level]:
            own.pop()
            if covers:
                own[-1:] = [min(each, (level + 1) // 2) for each in own[-1:]]
            elif own[-1:] == [level]:
                own[-1] = level // 2
            else:
                own.append(level - 1)
            own.sort()


def serves(claim, listed, periods):
    harder, easier = (periods, listed) if claim.kind == "covering" else (listed, periods)
    return len(harder) >= len(easier) and all(a <= b for a, b in zip(harder, easier, strict=False))


def is_served(claim, lists, periods):
    return any(serves(claim, listed, fold) for _, fold in set(folds(claim, periods)) for listed in lists)


@pytest.mark.parametrize("claim", SMALL, ids=str)
def test_both_trees_hold_every_fold_of_every_instance(claim):
    tree, family = Unfolding(claim), Family(claim)
    assert family.count() == len(instances(claim))
    steps = set()
    for periods in instances(claim):
        assert periods in family and tree.is_instance(periods)
        chain = list(folds(claim, periods))
        steps.update((level, child, parent) for (level, child), (_, parent) in pairwise(chain))
        assert chain[-1][1] in tree.roots() or (claim.kind == "covering" and 1 in chain[-1][1])
    for level, child, parent in steps:
        if claim.kind == "packing" or 1 not in parent:
            assert child in tree.children(parent, level)
            assert child in family.unfolded(parent, level) and family.may_reach(child, level)


@pytest.mark.parametrize("claim", SMALL, ids=str)
def test_unfolding_gives_only_lists_that_fold_back(claim):
    tree, family = Unfolding(claim), Family(claim)
    nodes = [()] if claim.kind == "covering" else tree.roots()
    for level in range(2, tree.last + 1):
        for node in nodes:
            for child in {*tree.children(node, level), *family.unfolded(node, level)}:
                assert dict(folds(claim, child))[level - 1] == node
        nodes = [child for node in nodes for child in tree.children(node, level)][:300]
    assert nodes


@pytest.mark.parametrize("claim", SMALL, ids=str)
def test_a_lemma_is_proved_or_broken(claim):
    proof = lemma(claim.kind, claim.density, claim.theta, claim.least_deadline, workers=1)
    assert verify_lemma(proof).valid
    covers = claim.kind == "covering"
    if proof.status == Status.INFEASIBLE:
        periods = proof.counterexample.instance.deadlines.tolist()
        assert tuple(periods) in Family(claim) and (covers or tuple(periods) in instances(claim))
        load = sum(Fraction(1, period) for period in periods)
        assert (
            (load < 1 or not brute.coverable(periods))
            if covers
            else (load > 1 or not brute.feasible(periods))
        )
        return
    for periods, cycle in proof.schedules.items():
        assert brute.covers(periods, cycle) if covers else brute.valid(periods, None, cycle)
    assert all(is_served(claim, proof.schedules, periods) for periods in instances(claim))


@pytest.mark.parametrize("claim", [SMALL[0], SMALL[5]], ids=str)
@pytest.mark.parametrize("batch", [3, 2000])
def test_the_checker_misses_an_instance_exactly_if_a_loop_does(claim, batch, monkeypatch):
    monkeypatch.setattr("kvisits.check.lemma.BATCH", batch)
    lists = list(lemma(claim.kind, claim.density, claim.theta, claim.least_deadline, workers=1).schedules)
    random, missed = Random(1), 0
    for _ in range(12):
        changed = [list(periods) for periods in lists]
        own = random.choice(changed[1:])
        own[random.randrange(len(own))] += random.choice([-1, 1])
        changed = [tuple(sorted(periods)) for periods in changed]
        found = uncovered(claim, changed, lambda: None)
        if found is None:
            assert all(is_served(claim, changed, periods) for periods in instances(claim))
        else:
            assert found in Family(claim) and not is_served(claim, changed, found)
            missed += 1
    assert 0 < missed < 12


def test_the_published_lemmas_have_the_published_sizes():
    assert [Family(claim).count() for claim in job.PUBLISHED.values()] == [25_592_971, 25_242_331]


def test_false_proofs_fail_the_check():
    proof, broken = lemma("packing", 0.7, 12, workers=1), lemma("packing", 0.85, 12, workers=1)
    last = max(proof.schedules)
    for false in (
        replace(proof, lemma=broken.lemma),
        replace(proof, schedules={}),
        replace(proof, schedules={**proof.schedules, last: Schedule([0, 1])}),
        replace(broken, lemma=proof.lemma),
        replace(broken, counterexample=None),
    ):
        assert verify_lemma(false).valid is False


def test_a_long_proof_is_saved_as_words_in_version_3(monkeypatch, tmp_path):
    proof, path = lemma("packing", 0.7, 12, workers=1), tmp_path / "proof.json"
    plain = document_to_json(proof)
    assert plain["format_version"] == 2 and all("schedule" in item for item in plain["schedules"])
    monkeypatch.setattr("kvisits.io.write.documents.MOST_WRITTEN_OUT", 1)
    saved = document_to_json(proof)
    assert saved["format_version"] == 3 and proof_from_json(saved) == proof_from_json(plain) == proof
    assert document_to_json(proof_from_json(plain))["format_version"] == 2  # long, but without a word
    path.write_text(json.dumps({key: own for key, own in saved.items() if key != "lemma"}))
    with pytest.raises(InputError, match="it has no 'lemma'"):
        verify_file(path)
    last = saved["schedules"][-1]

    def checked(word):
        path.write_text(json.dumps(saved | {"schedules": [*saved["schedules"][:-1], last | {"word": word}]}))
        return verify_file(path)

    assert checked(last["word"]).valid
    assert checked(last["word"].replace("a", "")).valid is checked("").valid is False
    for word, cause in ("ab?", "slot 2 of its word holds '\\?'"), ("az", "no deadline"), ([0], "a string"):
        with pytest.raises(InputError, match=f"schedule {len(proof.schedules) - 1}: .*{cause}"):
            checked(word)


def test_a_list_of_many_tasks_gets_a_short_word():
    node = (15, 16, 17, 18, 19, 19, 19, 21, 22, 22, 23, 23, 23, 23, 23, 24, 25, 29, 29, 29)
    periods, word = serving._quickly(node, False, serving.OWN_WORK)
    assert tuple(periods) == node and len(word) < 500
    assert verify(Result(Instance(node), Status.FEASIBLE, "", written_out(node, word)))


def test_an_undecided_instance_leaves_the_lemma_unproved_until_it_is_resumed(monkeypatch, tmp_path):
    quickly = serving._quickly
    with monkeypatch.context() as patch:
        patch.setattr(
            serving, "_quickly", lambda node, *rest: quickly(node, *rest) if len(node) < 3 else None
        )
        patch.setattr(serving, "solve", lambda node, **_: Result(None, Status.UNKNOWN, "auto"))
        proof = lemma("packing", 0.6, 8, workers=1, journal=tmp_path / "journal")
    assert proof.status == Status.UNKNOWN and verify_lemma(proof).valid is None
    assert proof.undecided and all(node in Family(proof.lemma) for node in proof.undecided)
    assert lemma("packing", 0.6, 8, workers=1, journal=tmp_path / "journal").status == Status.FEASIBLE


def test_a_lemma_resumes_without_repeating_a_part(monkeypatch, tmp_path):
    journal, served = tmp_path / "journal", []
    whole = lemma("packing", 0.7, 12, workers=1, journal=journal)
    lines = journal.read_text().splitlines(keepends=True)
    journal.write_text("".join(lines[:4]) + lines[4][:25])
    monkeypatch.setattr(job, "serve", lambda *arguments: served.append(1) or serving.serve(*arguments))
    assert lemma("packing", 0.7, 12, workers=1, journal=journal) == whole
    assert len(served) == len(lines) - 4
    with pytest.raises(InputError, match="another search"):
        lemma("packing", 0.7, 14, journal=journal)
    record = json.loads(lines[-2])
    for damage in {"found": [], "open": []}, {"found": 3}, {"open": [[500]]}, {"found": [[[2], "ab"]]}:
        journal.write_text("".join([*lines[:-2], json.dumps(record | damage) + "\n"]))
        with pytest.raises(InputError, match="damaged"):
            lemma("packing", 0.7, 12, workers=1, journal=journal)


def test_a_level_past_the_limit_leaves_the_lemma_unproved(monkeypatch):
    monkeypatch.setattr(job, "MAX_NODES", 5)
    proof = lemma("packing", workers=1)
    assert proof.status == Status.UNKNOWN and "limit" in proof.reason


@pytest.mark.parametrize(
    "arguments",
    [("cover",), ("packing", 1.2), ("covering", 0.9), ("packing", 0.8, 500), ("packing", 0.8, 10, 6)],
)
def test_a_bad_statement_is_refused(arguments):
    with pytest.raises(InputError):
        lemma(*arguments)
