"""Stores readings and contracts, judges whether each period is complete and sound, and announces its usage.

It knows which sheet holds on a day, and which days are billed, but no price and no document's content. Only
`store/`, and the handler with `accepting`, `cases` and `reviewing`, know SQL.
"""
