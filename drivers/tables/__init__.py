"""Tables as operators have them: delimited text, workbooks and Parquet."""
