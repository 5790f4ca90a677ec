"""The report of a flight: one page that replays its recording."""

from hexswarm_coordinator.report.page import write_report

__all__ = ["REPORT_NAME", "write_report"]

REPORT_NAME = "report.html"
