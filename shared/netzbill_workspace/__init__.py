"""A clerk's folder to contracts, parties, orders and sheets, and to the list of its meter files.

It knows no ledger and no Kafka: what it has read leaves as events and problems.
"""
