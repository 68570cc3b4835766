"""Levies (Umlagen) and the concession fee (Konzessionsabgabe).

It keeps no state, and knows no reading, no other service's lines and no document.
"""
