"""Calendar, weather and lag terms, as plain functions of the clock grid."""
