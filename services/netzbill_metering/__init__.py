"""Meter fees and one-off services."""
