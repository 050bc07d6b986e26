"""The whole loop on the random-dots task and on a bandit: its networks, its scores, and its reports."""
