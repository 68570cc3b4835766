"""Prices are dated data, never code."""
