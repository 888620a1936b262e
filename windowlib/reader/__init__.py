"""The file reader, which turns price files as they come into one table of prices.

`read.py` runs the stages, in this order:

    paths     finds the files
    formats   turns each into sheets of text cells, with `text` for CSV
    vendors   recognises a data vendor's headings
    layout    brings a sheet to one column of dates, with a column for each field
    rows      finds the header and the rows of data, with `dates`
    assets    chooses the columns of prices and names their assets, with `identifiers`
    values    parses and checks the numbers, with `numerals`
    tables    joins the sheets, and compounds returns into prices

`members.py` reads a file of index constituents with the same tools.
"""
