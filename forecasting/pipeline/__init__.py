"""The steps of a night, and the backtest that loops over them. Time is always an argument."""
