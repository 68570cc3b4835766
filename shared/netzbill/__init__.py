"""What two or more services need: money, time, contracts, prices, events, storage and the worker runtime.

It knows no service, and no format of a file that is read or sent.
"""

__version__ = "0.1.0"
