"""Reactive energy (Blindarbeit)."""
