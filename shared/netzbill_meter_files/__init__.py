"""Meter files to readings: MSCONS, the plain tables, and tables whose form must be worked out. `reader` is the way in.

It knows no contract, no workspace and no database, and does not judge whether a reading can be billed.
"""
