"""Learning the distribution of wind speed from covariates.

- `recipes` says how to learn, `fitting` fits a recipe, `model` holds the result, and `saving` writes and reads it.
- `base` defines what they all share: features, the training set, and the interface of a fitted regression.
- `training` prepares the features and the targets, selects features, and groups stations into sites.
- `gaussian`, `trees` and `regressors` hold the regressions.
- `mountains` holds the built-in knowledge of terrain.
- `climate` holds the models of the wind rose and of extreme speeds.
- `uncertainty` holds the prediction intervals and the area of applicability.

The fields of every `Saved` class are written to disk under their own names, so those names never change.
"""
