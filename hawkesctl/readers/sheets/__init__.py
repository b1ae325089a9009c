"""Opens a file or a table in memory as a `Sheet`: columns of cells, with their names.

`sources.open_sheet` is the way in. Sources whose columns have types become a `typed.TypedSheet`:
tables in memory, Arrow and NumPy files, `parquet`, and JSON (`json_file`, `json_columns`).

Text and workbooks (`workbook`, `xlsx`, `ods`, `worksheet_text`) become a
`delimited.DelimitedSheet`, which is read in two stages:

1. The top of the file decides its `layout.TextLayout`. `delimiter` compares the layouts that each
   delimiter would give, and `header` and `header_names` find the header in each.
2. The whole file is read, a chunk at a time. `plain_rows` splits a chunk with Arrow if every line
   is an ordinary row. Otherwise `rows` splits it in Python, and `row_filter` judges each row.
"""
