"""Running a plan of notebooks, and turning their results into slides, tables and figures."""

from ecglab.report.markup import text

__all__ = ["text"]
