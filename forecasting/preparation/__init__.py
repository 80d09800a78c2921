"""From raw observations to what a model sees: as-of views, repairs and the clock grid."""
