"""The verdict on an ERP contrast, and its methods, in words."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from rtmsi.analyses.erp.result import ErpResult, Size
from rtmsi.analyses.shared.patients import qualified
from rtmsi.analyses.verdict import Finding
from rtmsi.engine.trials.waveforms import EARLY_BASELINE
from rtmsi.figures.tables import estimate_in_words, listed, span_ms

_PERSON_T_TEST = "In a region, the mean amplitude over its channels and the window was compared by Welch's (1947) t."
_GROUP_T_TEST = "In a region, each person's mean amplitude over its channels and the window was tested by Student's t."
_WHITENED_TEST = (
    "The whitened test, which is rtmsi's own, reduced each trial to the sizes of Gaussian bumps by least-variance "
    "filters, weighted it by its noise, and whitened the channels."
)
_PERSON_FLIPS = (
    "Its largest statistic over latencies and channels was compared with 999 sign flips of the residuals "
    "(Nichols & Holmes, 2002)."
)
_GROUP_FLIPS = (
    "At each latency the people whose window held it took part. Its largest statistic over latencies and "
    "channels was compared with sign flips of the people (Nichols & Holmes, 2002)."
)
_BOTH_TESTS = (
    "Where a contrast cancelled common activity, that test was combined with the cluster-mass permutation test "
    "(Maris & Oostenveld, 2007), whose clusters were neighbouring points with p < 0.05. The smaller of the two "
    "p-values was compared with the smaller in each flip."
)
_HELD_OUT = (
    "Where the data chose the channels and times of a mean difference, it was cross-validated: each of up to ten folds "
    "of the {rows} was measured at those that the others chose (Esterman et al., 2010). Its interval covers those of "
    "both the cross-validated and the plain mean."
)
_DRIFT = "A straight drift that all conditions shared before the onset was subtracted from the early waveforms."


def erp_methods(results: Iterable[ErpResult], is_group: bool = False) -> Iterator[str]:
    """Yield the sentences on the tests that these results rest on."""
    for result in results:
        if result.method == "t-test":
            yield _GROUP_T_TEST if is_group else _PERSON_T_TEST
        elif result.method:
            yield _WHITENED_TEST
            yield _GROUP_FLIPS if is_group else _PERSON_FLIPS
            if result.method == "whitened and cluster-mass tests":
                yield _BOTH_TESTS
            yield _HELD_OUT.format(rows="people" if is_group else "trials")
        if result.picture and result.picture.is_early:
            yield f"The early waveforms were unfiltered but for mains, with a baseline from {span_ms(EARLY_BASELINE)}."
        if result.picture and result.picture.lost_drift:
            yield _DRIFT


def sum_in_words(weights: Mapping[str, float]) -> str:
    """Return a weighted sum like "AV − A − V", or "0.5 A + 0.5 V"."""
    terms = []
    for name, weight in weights.items():
        factor = "" if abs(weight) == 1 else f"{abs(weight):.3g} "
        sign = "−" if weight < 0 else "+"
        terms.append(f"{sign} {factor}{name}")
    return " ".join(terms).removeprefix("+ ")


def place_in_words(size: Size) -> str:
    reference = " (against the average reference)" if size.mean_reference else ""
    return f"{listed(size.mean_channels)}{reference} from {span_ms(size.mean_window)}"


def size_in_words(size: Size | None) -> str:
    return estimate_in_words(size.estimate, size.estimate_ci, size.unit) if size else "–"


def erp_finding(finding: Finding, result: ErpResult) -> Finding:
    """Give a question its verdict, and name the channels and times. Its `about` must name the contrast."""
    finding = replace(finding, verdict=result.verdict)
    size = result.size
    if not size:
        return finding
    about = f"The mean of {finding.about} over {place_in_words(size)}"
    if size.mean_people:
        about += f", in the {size.mean_people} people who have those channels and times,"
    if not result.verdict.is_significant:  # The place would be that of noise.
        return replace(finding, about=about)
    clause = f", most clearly at {place_in_words(size)}"
    if size.estimate_ci:
        direction = "positive" if size.estimate > 0 else "negative"
        clause += f", where the difference is {direction}"
    return replace(finding, about=about, text=qualified(finding.text, clause))
