"""Private: the panel rank test of Arsova and Örsal."""
