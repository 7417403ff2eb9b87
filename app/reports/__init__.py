"""One description of a finished job, rendered for the dashboard, as HTML and as a workbook."""
