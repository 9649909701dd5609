"""What a lemma's job found: schedules that serve all its instances, or one instance that breaks it."""

from kvisits.check.lemma import Family, uncovered
from kvisits.check.verdicts import Report, verify
from kvisits.model import Covering, Instance, Proof, Result, Status
from kvisits.values import Poll


def verify_lemma(proof: Proof, poll: Poll = lambda: None) -> Report:
    """Check the evidence for or against a lemma, without any search. `poll` is the `tick` of `verify`."""
    family = Family(proof.lemma)
    kind = Covering if family.covering else Result
    if proof.status == Status.UNKNOWN:
        return Report(None, "the lemma was left unproved, so there is nothing to check")
    if proof.status == Status.INFEASIBLE:
        if (claim := proof.counterexample) is None:
            return Report(False, "the lemma is said to be false, and has no counterexample")
        periods = tuple(claim.instance.deadlines.tolist())
        if periods not in family:
            return Report(False, f"{_spaced(periods)} is not one of the lemma's instances")
        report = verify(kind(Instance(periods), Status.INFEASIBLE, "", None, claim.certificate), poll)
        breaks = "the lemma is false, as it includes" if report else "its counterexample is"
        return Report(report.valid, f"{breaks} {_spaced(periods)}: {report.message}")
    for periods, cycle in proof.schedules.items():
        if not (report := verify(kind(Instance(periods), Status.FEASIBLE, "", cycle), poll)):
            return Report(False, f"the schedule of {_spaced(periods)} is wrong: {report.message}")
    if missed := uncovered(proof.lemma, [tuple(sorted(periods)) for periods in proof.schedules], poll):
        return Report(False, f"no schedule serves the instance {_spaced(missed)}, nor any of its folds")
    return Report(True, f"the {len(proof.schedules):,} schedules hold, and serve all the lemma's instances")


def _spaced(periods: tuple[int, ...]) -> str:
    return " ".join(map(str, periods))
