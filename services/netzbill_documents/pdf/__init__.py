"""The PDF: its text, its chart, its template, and the metadata that make it ZUGFeRD."""
