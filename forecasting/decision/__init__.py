"""From a point forecast to quantiles, a commitment and a status."""
