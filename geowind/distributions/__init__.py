"""Wind-speed distributions, energy and height as array maths. Quantiles run along the first axis."""

from geowind.distributions.base import Distribution
from geowind.distributions.energy import PowerCurve, air_density, power_density
from geowind.distributions.kernels import KernelDistribution
from geowind.distributions.parametric import GeneralisedGamma, LogNormal, Rayleigh, Weibull
from geowind.distributions.piecewise import PiecewiseWeibull

__all__ = [
    "Distribution",
    "GeneralisedGamma",
    "KernelDistribution",
    "LogNormal",
    "PiecewiseWeibull",
    "PowerCurve",
    "Rayleigh",
    "Weibull",
    "air_density",
    "power_density",
]
