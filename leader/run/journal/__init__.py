"""The record of a run, from which it resumes and is reported."""

from .recorded import RecordedRun, read_run

__all__ = ["RecordedRun", "read_run"]
