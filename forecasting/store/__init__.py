"""The database: observations with revisions, fits, issued forecasts, scores and repairs."""
