"""The third stage, and the only one that guesses: infer a table's layout by named rules.

Each module holds the rules for one question, `weighing` decides among their findings or asks, and
`steps` puts the questions in order.
"""
