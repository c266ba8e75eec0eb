"""The one way of saying that a file ends early."""

from gpuflow.model.report import Report


def note_cut(report: Report) -> None:
    report.drop("file cut short", 1)
    report.notes.append("A file is cut short. Its whole rows were kept.")
