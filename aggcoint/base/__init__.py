"""Private: what the three models and their results share."""
