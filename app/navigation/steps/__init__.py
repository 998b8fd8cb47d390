"""Turn-by-turn steps: what each junction asks of a driver, and the words for it."""
