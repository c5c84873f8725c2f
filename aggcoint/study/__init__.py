"""The first table of a paper, the whole study, and its page."""
