"""Wind-speed distributions as array maths. Quantiles run along the first axis."""
