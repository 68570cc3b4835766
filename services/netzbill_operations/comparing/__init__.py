"""`netzbill compare`: another system's invoices beside what netzbill would bill."""
