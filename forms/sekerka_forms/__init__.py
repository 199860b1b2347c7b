"""The mathematics of the scheme, as pure functions: one for each term of the weak form.

This package is private to Sekerka. It is laid out to be read beside the paper, and its names may
change in any release. It never imports `sekerka`.
"""

__all__: list[str] = []
