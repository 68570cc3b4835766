"""`make bench`: netzbill beside its peers, on the same seeded data, with every result checked."""
