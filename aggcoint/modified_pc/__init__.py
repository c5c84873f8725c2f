"""Private: the modified principal components of Harris."""
