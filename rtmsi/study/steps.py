"""The start page's steps. Each is an ordinary rtmsi command, so the page and the terminal cannot disagree."""

from pathlib import Path

from rtmsi.study.model import SessionPart, Study

_PAGE_FLAGS = ("--no-browser", "--port=0")  # the start page links to the live page, on whichever port is free


def check_command(study: Study, part: SessionPart) -> list[str]:
    """Return a check without the subject, whose thresholds may be still to come. Each run checks again, with them."""
    return ["check", str(part.path), f"--rig={study.rig()}", f"--out={study.data}", "--json"]


def listen_command(study: Study) -> list[str]:
    return ["calibrate", f"--rig={study.rig()}", "--listen"]


def gel_command(study: Study) -> list[str]:
    return ["monitor", f"--rig={study.rig()}", "--blind", *_PAGE_FLAGS]


def run_command(study: Study, part: SessionPart, subject: str, session: str, resumes: bool) -> list[str]:
    command = ["run", str(part.path), f"--rig={study.rig()}", f"--out={study.data}"]
    command += [f"--subject={subject}", f"--session={session}", *_PAGE_FLAGS]
    if resumes:
        command.append("--resume")
    if study.settings.blind:
        command.append("--blind")
    return command


def group_report_path(study: Study) -> Path:
    return study.path.with_name(f"{study.path.stem}_group.html")


def group_command(study: Study) -> list[str]:
    report = group_report_path(study)
    return ["group", str(study.path), f"--report={report}", f"--out={report.with_suffix('.csv')}"]


def export_command(study: Study) -> list[str]:
    return ["export", str(study.path)]
