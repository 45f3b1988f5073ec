"""Maps in the formats that other programs read."""
