"""How good forecasts were, in their own unit and in money. Only observed values count."""
