"""A notebook as a written paper, whose numbers and claims come from a report's tables."""

from ecglab.report.paper._notebook import Paper

__all__ = ["Paper"]
