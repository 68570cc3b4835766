"""What is done to a ledger as a whole: a billing run, publishing, a clerk's decisions, backup and recovery.

It puts the services to work and holds no rule of theirs. It knows no flag, no terminal and no page.
"""
