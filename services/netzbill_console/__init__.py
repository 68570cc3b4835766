"""The web pages and the JSON API.

It shows reports and passes a clerk's actions on. It holds no billing logic and imports no billing service.
"""
