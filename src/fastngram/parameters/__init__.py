"""The parameters of the total, the search and the confidences, and the file that `tune` saves them in."""
