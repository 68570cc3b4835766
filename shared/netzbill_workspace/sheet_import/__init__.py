"""An electronic price sheet (elektronisches Preisblatt) or a PRICAT to the text of a sheet file.

`table` and `pricat` find each article's price, `price_list` holds them, and `sections` writes them where they belong.
"""
