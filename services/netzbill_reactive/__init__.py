"""Reactive energy (Blindarbeit) above the free share.

It keeps no state, and knows no reading, no other service's lines and no document.
"""
