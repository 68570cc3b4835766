"""Runs a service as a Faust worker without losing an event."""
