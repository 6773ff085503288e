"""Short-term forecasts of new cases, and the backtest that scores them."""
