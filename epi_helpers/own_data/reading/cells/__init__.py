"""The second stage: find the table, and say what one header or one cell can mean."""
