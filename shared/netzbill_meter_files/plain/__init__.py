"""netzbill's own two tables, of load profiles and of register readings."""
