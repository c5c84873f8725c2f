"""The steps before the other models: dependence, unit roots, and cointegration by entity."""
