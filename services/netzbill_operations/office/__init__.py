"""What a clerk does in the console: each action is rehearsed, shown in euros, confirmed, carried out and recorded.

It knows nothing of HTTP, and decides nothing that a command does not.
"""
