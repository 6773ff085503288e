"""The fourth stage: carry out a layout, to give the counts. Nothing here guesses."""
