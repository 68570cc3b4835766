"""MSCONS messages: their structure, their line items and their times."""
