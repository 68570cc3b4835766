"""Levies (Umlagen) and the concession fee (Konzessionsabgabe)."""
