"""Which of a user's reports can be trusted, how fast they grow, and where their waves lie."""
