"""The last section of every report, which says how it was made."""

from rtmsi.provenance.record import HashedInput, ProvenanceRecord
from rtmsi.views.report_html import Item, Verbatim

PROVENANCE = "Provenance"
_MOST_UNFOLDED_INPUTS = 12


def _software_sentence(record: ProvenanceRecord) -> str:
    libraries = ", ".join(f"{name} {version}" for name, version in record.libraries.items())
    return f"This was made by rtmsi {record.version} (source {record.code}), with {libraries}."


def _input_line(hashed: HashedInput) -> str:
    """Return a line as `sha256sum` prints it, or a comment for what that could not check."""
    if not hashed.sha256:
        return f"# {hashed.name} has no checksum, since {hashed.reason}."
    if hashed.in_memory:
        return f"# {hashed.sha256}  {hashed.name}, an object in memory"
    return f"{hashed.sha256}  {hashed.name}"


def provenance_section(record: ProvenanceRecord) -> list[Item]:
    software = _software_sentence(record)
    section: list[Item] = []
    if record.command:
        section.append(f"{software} To repeat it, run this in a folder that holds the inputs under these names:")
        section.append(Verbatim(record.command))
    else:
        section.append(f"{software} No command repeats it, since {record.reason}.")
    if record.inputs:
        section.append("The inputs had these SHA-256 checksums. A file with another has changed since.")
        section.append(Verbatim("\n".join(map(_input_line, record.inputs))))
    return section


def folded_provenance(record: ProvenanceRecord) -> list[str]:
    """Return the section's name if it is so long that it should be folded, and otherwise no name."""
    return [PROVENANCE] if len(record.inputs) > _MOST_UNFOLDED_INPUTS else []
