"""`kvisits lemma`."""

from collections.abc import Iterator
from typing import Annotated

from typer import Argument, Option

from kvisits.check.lemma import instance_count
from kvisits.cli.display import fact_lines
from kvisits.cli.help import choices
from kvisits.cli.options import Job, options
from kvisits.cli.output import Output
from kvisits.cli.progress import progress
from kvisits.cli.searches import conclude, journal_for, spaced
from kvisits.density import density as density_of
from kvisits.density import lemma
from kvisits.errors import InputError
from kvisits.io.files import located
from kvisits.io.text import counted
from kvisits.io.write.exports import ONLY_JSON
from kvisits.model import Proof, Status
from kvisits.model.units import parse_quantity
from kvisits.values import number_text


@options(ONLY_JSON)
def command(
    kind: Annotated[
        str,
        Argument(
            metavar="packing|covering",
            help="Which lemma.",
            show_default=False,
            autocompletion=choices(("packing", "covering")),
        ),
    ],
    job: Job,
    output: Output,
    density: Annotated[
        str | None,
        Option(metavar="D", help="The theorem's density, such as 0.84; by default 5/6, or 1.26449978."),
    ] = None,
    theta: Annotated[
        int | None,
        Option(metavar="N", help="The period down to which tasks are folded; by default 22, or 20."),
    ] = None,
    least_deadline: Annotated[
        int | None, Option(metavar="M", help="Leave out shorter periods; by default 2, or 3.")
    ] = None,
) -> int:
    """Prove the finite lemma behind a density theorem.

    --output saves the schedules that serve all its instances, for kvisits check. With it, the same command
    resumes after a kill.

    \b
    kvisits lemma packing --output five-sixths.json
    kvisits lemma packing --density 0.84 --theta 40 --least-deadline 4
    kvisits lemma covering
    """
    with located("--density"):
        amount = None if density is None else parse_quantity(density)
        if amount and amount.unit:
            raise InputError(f"{density!r} is not a plain number")
    with progress() as report:
        proof = lemma(
            kind,
            amount and amount.value,
            theta,
            least_deadline,
            journal=journal_for(output),
            progress=report,
            **vars(job),
        )
        report("counting the instances")
        count = instance_count(proof.lemma)
    return conclude(proof, _lines(proof, count), output)


def _lines(proof: Proof, count: int | None) -> Iterator[str]:
    claim, broken = proof.lemma, proof.counterexample
    instances = "instances" if count is None else counted(count, "instance")
    if broken is not None:
        periods = broken.instance.deadlines.tolist()
        yield f"false: {spaced(periods)} is one of the lemma's {instances}, and is infeasible"
        own = density_of(periods)
        fatal = own >= claim.density if claim.kind == "covering" else own <= claim.density
        outlook = (
            "so the theorem is false too"
            if fatal
            else "so it breaks only the lemma; a greater --theta weakens that"
        )
        facts = {"reason": broken.reason, "density": f"{float(own):.6g}, {outlook}"}
    elif proof.status == Status.FEASIBLE:
        yield f"proved: {counted(len(proof.schedules), 'schedule')} for all the lemma's {instances}"
        facts = {"theorem": claim.theorem}
    else:
        yield f"unproved: {proof.reason}"
        facts = {}
    stated = (
        f"density {number_text(claim.density)}, theta {claim.theta}, least deadline {claim.least_deadline}"
    )
    yield from fact_lines({"lemma": f"{claim.kind}, {stated}", **facts})
