"""Small helpers that every other part may use: errors, numbers in words, and drawing on axes."""
