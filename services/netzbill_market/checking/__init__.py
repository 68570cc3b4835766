"""The supplier's check: would the recipient reject this invoice, by the BDEW's decision trees?

It knows only messages. Its arithmetic, article list and legal rates are its own, so that a fault of netzbill's writers
is not repeated here, and so that it judges any operator's invoices alike.
"""
