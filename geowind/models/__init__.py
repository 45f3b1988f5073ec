"""Learning the wind-speed distribution from covariates."""
