"""The paper's claims: `*.claims` files, and modules with a function `claims()`.

A module whose name starts with an underscore holds what several topics share.
"""
