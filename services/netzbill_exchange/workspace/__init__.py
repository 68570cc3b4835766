"""The files that a clerk edits: netzbill.toml, the contract, supplier and order tables, and sheets."""
