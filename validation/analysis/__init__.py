"""The report on a user's own contacts."""

from smoulder.validation.analysis.report import analyze

__all__ = ["analyze"]
