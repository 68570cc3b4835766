"""What goes to suppliers as EDIFACT, a file for each message.

It computes no amount and reads no database, and leaves the syntax to `netzbill_edifact`.
"""
