"""Turns the four services' lines into documents: drafts, gates, numbers, cancellations and the ledger.

It knows no reading and no price, and nothing of how a document is printed or sent.
"""
