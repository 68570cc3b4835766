"""What two or more services need: money, time, contracts, prices, events, storage and the worker runtime.

It knows no service, and no format of a file that is read or sent.
"""

__version__ = "0.2.0"

RULES = 2
"""The edition of the billing rules. It rises when the same input may give another invoice, with a migration that
has every location reviewed again; see docs/development.md."""
