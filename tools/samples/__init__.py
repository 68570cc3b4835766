"""Invented workspaces and meter files for the tests and the benchmark. They share no code with netzbill."""
