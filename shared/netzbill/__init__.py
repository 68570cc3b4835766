"""What two or more services need: money, time, prices, events, storage and the worker runtime."""

__version__ = "0.1.0"
