"""Meter fees, one-off services and interest.

It keeps no state, and knows no reading, no other service's lines and no document.
"""
