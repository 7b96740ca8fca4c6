"""What is the spectrum of each block of rest?"""

from rtmsi.analyses.protocol import Analysis, JsonKey
from rtmsi.analyses.rest import display, result

REST = Analysis(
    planned=display.planned,
    json=[JsonKey("rest_spectra", lambda results: result.spectra(results.totals) or None)],
    summary=lambda results: [display.table(result.spectra(results.totals))],
    report=display.report,
    methods=display.methods,
    group=display.over_people,
)
