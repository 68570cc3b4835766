"""The network charge (Netzentgelt): a file for each rule, and the running state of the twelfth rule.

It sees usage and never a single reading, and knows nothing of take-backs, VAT or numbers.
"""
