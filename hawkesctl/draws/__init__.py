"""A different model for each path: the setting `draws`, and the models that its rows stand for.

Building and tabulating a `Model` takes as long as simulating a thousand short paths. So the rows
are kept as arrays, and many of them are turned into one *batch* of curves at a time.

    table: `Draws`, the validated columns of numbers. Start here.
    keys: Where a key lies in a model, and the `Model` of a single row.
    parts: The curves and the laws of marks, each with the columns that it takes.
    shapes: One curve for each model of a batch, as a formula or as tables.
    past: A history's effect under many kernels at once.
    formula_integrals: The compiled integrals of formulas.
    run_cache: Keeps the tables of rows that later paths take again.
    sizes: The rows' rough numbers of events, and which rows are the most demanding.
    batch: `Batch`, which is to many models what a `Process` is to one.
    rows: `RowModels`, which validates every row and estimates its size. The engine uses this.
"""
