"""The `netzbill` command: arguments, output, and the wiring of the workers.

It holds no rule and no query; what a command does lives in `netzbill_operations` or `netzbill_reports`.
"""
