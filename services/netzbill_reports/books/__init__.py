"""What goes to the bookkeeping, the municipalities and the transmission operator."""
