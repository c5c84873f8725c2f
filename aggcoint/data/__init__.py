"""Private: frames to checked arrays. Labels stop here and return in the results."""
