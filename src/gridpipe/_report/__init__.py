"""The report. Stages draw their own parts, and `site` joins them into pages."""
