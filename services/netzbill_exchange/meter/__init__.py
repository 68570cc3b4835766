"""Readers for meter files: MSCONS, the plain tables, and load profiles as portals and spreadsheets export them."""
