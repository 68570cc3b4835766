"""Turns the four services' lines into numbered documents in the ledger."""
