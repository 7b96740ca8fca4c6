"""Every test that the plan asks for."""

from collections.abc import Callable

from rtmsi.engine.snapshot import Findings
from rtmsi.study.additive import additive_tests
from rtmsi.study.common import Study, Work
from rtmsi.study.contrasts import contrast_tests
from rtmsi.study.oscillations import bootstrap_tests, time_frequency_tests
from rtmsi.study.sensors import steady_state_tests


def run_study(
    findings: Findings, provisional: bool = False, advance: Callable[[str, int, int], None] = lambda *_: None
) -> Study:
    study = Study(provisional)
    if findings.layout and findings.store:
        work = Work(findings.plan, findings.layout, findings.store, study, advance)
        for tests in (additive_tests, contrast_tests, time_frequency_tests, bootstrap_tests):
            tests(work)
        steady_state_tests(findings, study)
    return study
