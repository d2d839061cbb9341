"""The four studies of the report: their plans, experiments, figures and findings."""
