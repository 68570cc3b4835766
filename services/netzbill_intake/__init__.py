"""Stores readings and contracts, judges whether each period is complete and sound, and announces its usage.

It knows which sheet holds on a day, but no amount of money and no document. Only `store/` and the modules that
the handler calls directly know SQL.
"""
