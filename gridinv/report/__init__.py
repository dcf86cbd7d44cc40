"""The HTML report of a run, report.html."""
