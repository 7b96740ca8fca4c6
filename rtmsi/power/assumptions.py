"""The sentences in which a plan says what it takes people to be like."""

from collections.abc import Mapping, Sequence

from rtmsi.design.paradigm.between import SESSION, between_part
from rtmsi.design.paradigm.model import Paradigm
from rtmsi.figures.tables import listed, roughly
from rtmsi.power.people_variance import TrueVariance
from rtmsi.power.rows import PowerRow
from rtmsi.simulate.recruitment import Recruitment
from rtmsi.simulate.setup import SPREAD_OF_PEOPLE

_NOT_FROM_DATA = (
    "What is assumed of people is a round figure, and the power depends on it as much as on the effect. Patients and "
    "children often differ more. To measure it, give a pilot group's table or folder in --like."
)


def _spread_sentence(row: PowerRow, measured: TrueVariance | None) -> str:
    sd = roughly(row.sd_of_people or 0.0, row.unit or "")
    if measured:
        sentence = (
            f"In '{row.question}', the true values of the pilot's {measured.pilot_people} people have an SD of {sd}"
        )
    else:
        sentence = f"In '{row.question}', people's true values are assumed to have an SD of {sd}"
    if row.stability is None:
        return f"{sentence}."
    verb = "correlate" if measured and measured.is_stability_measured else "are assumed to correlate"
    return f"{sentence}, and {verb} by {row.stability:g} between sessions."


def _design_sentences(paradigm: Paradigm, recruitment: Recruitment) -> list[str]:
    sentences = []
    if len(recruitment.cells) > 1:
        labels = [" ".join(cell.values()) for cell in recruitment.cells]
        sentences.append(f"The groups are {listed(labels)}. They are taken to be equally large and equally variable.")
    parts = [between_part(paradigm, spec) for spec in paradigm.questions.values()]
    trends = dict.fromkeys(part.trend for part in parts if part.trend and part.trend != SESSION)
    if trends:
        sentences.append(
            f"People are taken to spread evenly over {listed(list(trends))}, and the effect is the rise from the "
            "lowest value to the highest."
        )
    if any(part.adjust for part in parts):
        sentences.append("Covariates are taken to be alike in all groups, and to explain nothing.")
    return sentences


def sentences_on_people(
    rows: Sequence[PowerRow], paradigm: Paradigm, recruitment: Recruitment, measured: Mapping[str, TrueVariance]
) -> list[str]:
    of_groups = [row for row in rows if row.people > 1]
    if not of_groups:
        return []
    sentences = _design_sentences(paradigm, recruitment)
    with_spread = {row.question: row for row in of_groups if row.sd_of_people is not None}  # at the most trials
    for question, row in with_spread.items():
        sentences.append(_spread_sentence(row, measured.get(question)))
    if with_spread.keys() - measured.keys():
        sentences.append(_NOT_FROM_DATA)

    has_other_effects = any(row.power is not None and row.question not in with_spread for row in of_groups)
    if has_other_effects or not with_spread:
        effect = "other effect" if with_spread else "effect"
        sentences.append(
            f"Each {effect} is taken to vary over people with an SD of {SPREAD_OF_PEOPLE:.0%} of its mean."
        )
    return sentences
