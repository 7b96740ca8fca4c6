"""The verdict on an ERP contrast, and its methods, in words."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from rtmsi.analyses.erp.verdict import ErpVerdict, Size, with_size
from rtmsi.analyses.protocol import Question
from rtmsi.engine.trials.waveforms import EARLY_BASELINE
from rtmsi.figures.tables import estimate_in_words, listed, span_ms
from rtmsi.stats.joint import smallest_p_of

_T_TEST = {
    False: "In a region, the mean amplitude over its channels and the window was compared by Welch's (1947) t.",
    True: "In a region, each person's mean amplitude over its channels and the window was tested by Student's t.",
}
_WHITENED_TEST = (
    "The whitened test, which is rtmsi's own, reduced each trial to the sizes of Gaussian bumps by least-variance "
    "filters, weighted it by its noise, and whitened the channels."
)
_FLIPS = {
    False: "Its largest statistic over latencies and channels was compared with 999 sign flips of the residuals "
    "(Nichols & Holmes, 2002).",
    True: "At each latency the people whose window held it took part. Its largest statistic over latencies and "
    "channels was compared with sign flips of the people (Nichols & Holmes, 2002).",
}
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


def erp_methods(verdicts: Iterable[ErpVerdict], is_group: bool = False) -> Iterator[str]:
    """Yield the sentences on the tests that these verdicts rest on."""
    for verdict in verdicts:
        if verdict.test == "t-test":
            yield _T_TEST[is_group]
        elif verdict.test:
            yield from (_WHITENED_TEST, _FLIPS[is_group])
            if verdict.test == "whitened and cluster-mass tests":
                yield _BOTH_TESTS
            yield _HELD_OUT.format(rows="people" if is_group else "trials")
        if verdict.picture and verdict.picture.is_early:
            yield f"The early waveforms were unfiltered but for mains, with a baseline from {span_ms(EARLY_BASELINE)}."
        if verdict.picture and verdict.picture.lost_drift:
            yield _DRIFT


def sum_in_words(weights: Mapping[str, float]) -> str:
    """Return a weighted sum like "AV − A − V", or "0.5 A + 0.5 V"."""
    terms = []
    for name, weight in weights.items():
        factor = "" if abs(weight) == 1 else f"{abs(weight):.3g} "
        terms.append(f"{'−' if weight < 0 else '+'} {factor}{name}")
    return " ".join(terms).removeprefix("+ ")


def place_in_words(size: Size) -> str:
    reference = " (against the average reference)" if size.mean_reference else ""
    return f"{listed(size.mean_channels)}{reference} from {span_ms(size.mean_window)}"


def size_in_words(size: Size | None) -> str:
    return estimate_in_words(size.estimate, size.estimate_ci, size.unit) if size else "–"


def answered(question: Question, verdict: ErpVerdict) -> Question:
    """Give a question the verdict's p and size. Its `about` names the contrast, and its `text` the finding."""
    question = with_size(replace(question, p=verdict.p, reason=verdict.reason), verdict.size)
    size = verdict.size
    if not size:
        return question
    if verdict.levels is not None:
        question = replace(question, smallest_p=smallest_p_of(verdict.levels))
    about = f"The mean of {question.about} over {place_in_words(size)}"
    if size.mean_people:
        about += f", in the {size.mean_people} people who have those channels and times,"
    question = replace(question, about=about)
    if not verdict.is_found:  # the place would be that of noise
        return question
    text = f"{question.text.removesuffix('.')}, most clearly at {place_in_words(size)}"
    if size.estimate_ci:
        text += f", where the difference is {'positive' if size.estimate > 0 else 'negative'}"
    return replace(question, text=f"{text}.")
