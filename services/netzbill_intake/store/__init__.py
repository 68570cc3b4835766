"""Intake's tables: a module for each, and no rule."""
