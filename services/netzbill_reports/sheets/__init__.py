"""Price sheets and national rates, listed for people."""
