"""Private: the test of Trapani and Urga that the sums of a panel cointegrate."""
