"""Site-scale maps from several masts, by nearest neighbours in terrain features (Quiroga-Novoa et al. 2021)."""
