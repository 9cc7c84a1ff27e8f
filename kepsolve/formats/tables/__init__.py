"""Tables in CSV files and workbooks: finding their columns, and making a pool of matches and people."""
