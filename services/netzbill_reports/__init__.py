"""What commands, pages and gauges read: lists, statuses, explanations, checks, quotes and sheet listings.

It writes nothing to the database, prints nothing, and has the services' own rules compute every amount.
"""
