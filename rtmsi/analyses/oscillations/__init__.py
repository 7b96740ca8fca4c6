"""Does a stimulus change the phase concentration or the power of oscillations? After Mercier et al. (2013)."""

from rtmsi.analyses.oscillations import all_trials, contacts, display, maps
from rtmsi.analyses.protocol import Analysis, JsonKey

OSCILLATIONS = Analysis(
    planned=display.planned,
    start=maps.start,
    test=all_trials.analyze_conditions,
    json=[
        JsonKey("time_frequency", lambda results: all_trials.rows(results) or None),
        JsonKey("bands", lambda results: contacts.band_rows(results) or None),
    ],
    page=display.page,
    report=display.report,
    methods=display.methods,
    keep=contacts.keep,
    group=contacts.analyze_people,
)
