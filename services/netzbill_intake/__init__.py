"""Readings and contracts, their versions and completeness; it measures each period's usage."""
