"""How a document came about, from the readings to the cent."""
