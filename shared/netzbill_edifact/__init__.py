"""The EDIFACT syntax, read and written.

It knows segments and envelopes, and nothing of what any message means.
"""
