"""A document as a PDF, an e-invoice, BO4E or a journal, and the worker that writes those files.

It computes no amount and reads no database: a document and plain data go in, bytes come out.
"""
