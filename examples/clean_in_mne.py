"""Removes blinks with MNE's ICA, asks a question of the cleaned data, and saves a table and a report.

rtmsi simulate av-mismatch --trials 200 --out sub-01.xdf
python examples/clean_in_mne.py sub-01.xdf
"""

import sys

import mne

import rtmsi

raw = rtmsi.read_raw(sys.argv[1])

# ICA learns best from a copy with no drifts. The data themselves stay unfiltered, since a filter smears them in time.
steady = raw.copy().filter(l_freq=1.0, h_freq=None)
ica = mne.preprocessing.ICA(n_components=10, method="infomax", random_state=1).fit(steady, decim=5)
_, likeness = ica.find_bads_eog(steady, ch_name="Fp1")
ica.apply(raw, exclude=[abs(likeness).argmax()])

result = rtmsi.analyze(
    raw,
    regions={"front": ["Fz", "Cz"]},
    questions={
        "mismatch": {"measure": "erp", "compare": ["deviant", "standard"], "window": [0.15, 0.25], "region": "front"}
    },
)
print(*(conclusion["text"] for conclusion in result["conclusions"]), sep="\n")
result.table("questions").to_csv("questions.csv", index=False)
result.report("report.html")
