"""Bandwidths of the asymmetric kernels, in closed form for a Weibull target."""

import numpy as np
from scipy.special import gamma


def bandwidth(kernel: str, shape: np.ndarray | float, count: int) -> np.ndarray:
    """The bandwidth that minimises the asymptotic mean integrated squared error, for `count` quantiles.

    The integrals of Houndekindo and Ouarda (2023, equations 17-19) depend on the Weibull shape k alone. With
    Gⱼ = Γ(j + 2 + 1/k) / 2^(j + 2 + 1/k) and m = Γ(1 + 1/k) they reduce to the sums below.
    """
    k = np.asarray(shape, float)
    g0, g1, g2 = (gamma(j + 2 + 1 / k) / 2 ** (j + 2 + 1 / k) for j in range(3))
    mean = gamma(1 + 1 / k)
    if kernel == "weibull":
        integral = k * ((k - 1) ** 2 * g0 - 2 * k * (k - 1) * g1 + k**2 * g2)
        return (36 * np.log(2) * mean / (np.pi**4 * integral * count)) ** (1 / 3)
    return (mean / (np.sqrt(np.pi) * k**3 * (g0 - 2 * g1 + g2) * count)) ** (2 / 3)
