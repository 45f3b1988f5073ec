"""How well a recipe predicts stations that it has not seen."""
