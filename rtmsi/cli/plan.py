from pathlib import Path
from typing import Annotated

from typer import Option

from rtmsi.cli.options import AsJson, ParadigmName, Report
from rtmsi.cli.simulate import Effect


def plan(
    paradigm: ParadigmName,
    trials: Annotated[
        list[int] | None,
        Option(min=1, metavar="N", help="Of each condition. Default: half, all and twice the paradigm's."),
    ] = None,
    people: Annotated[list[int] | None, Option(min=1, max=10_000, metavar="N", help="Default: 1.")] = None,
    like: Annotated[
        Path | None, Option(metavar="RECORDING", help="Take the noise and the RTs from this pilot.")
    ] = None,
    effect: Effect = "realistic",
    report: Report = None,
    as_json: AsJson = False,
) -> None:
    """Estimate each question's power, and the run's minutes."""
    from rtmsi.cli.ending import print_json
    from rtmsi.design.loading.paradigm_file import load_paradigm
    from rtmsi.power.planning import analyze_power, plan_recipe, plan_result, planned_setup
    from rtmsi.provenance.record import PendingRecord
    from rtmsi.views.power import plan_report, power_table
    from rtmsi.views.report_file import check_report_path
    from rtmsi.views.terminal import print_sentences, print_tables, progress, say

    if report:
        check_report_path(report)
    design = load_paradigm(paradigm)
    setup = planned_setup(effect)
    trials = trials or []
    people = people or [1]
    pending = PendingRecord(plan_recipe(paradigm, trials, people, like, effect))
    with progress() as advance:
        power_analysis = analyze_power(design, setup, trials, people, like, advance=advance)
    provenance = pending.finish()
    result = plan_result(power_analysis, provenance)
    print_sentences("Answer", result["answer"], stderr=as_json)
    print_tables([power_table(result)], stderr=as_json)
    if as_json:
        print_json(result)
    if report:
        plan_report(design.name, result, provenance).write(report)
        say(f"Report: {report}")
    else:
        say("For a figure, add --report FILE.")
