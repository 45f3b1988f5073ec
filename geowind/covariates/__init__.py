"""Terrain, roughness and position covariates at any scale."""
