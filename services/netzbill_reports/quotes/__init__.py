"""Quotes: a year that is not billed, priced by the rules that bill."""
