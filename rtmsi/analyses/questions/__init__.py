"""What does the paradigm's own [questions] table ask?"""

from rtmsi.analyses.protocol import Analysis, JsonKey
from rtmsi.analyses.questions import display, group, of_the_signal, result, running

QUESTIONS = Analysis(
    planned=display.planned,
    start=running.start,
    interim=running.interim,
    test=of_the_signal.analyze_signal,
    questions=result.questions,
    json=[JsonKey("own_questions", lambda results: result.rows(results) or None)],
    summary=lambda results: [display.table(result.rows(results))],
    page=display.page,
    report=display.report,
    methods=display.methods,
    keep=group.keep,
    group=group.analyze_people,
)
