"""A `Report` as terminal output, JSON, JUnit XML or a page."""
