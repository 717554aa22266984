"""Tables, as CSV files or workbooks, whose rows become content of a model."""
