"""The part of SQL in which a spec's `where` and `expression` are written. It sees one row at a time.

`syntax` has SQLGlot parse the text, and copies what is on its allow-list into a `tree`. The text is never run.
`kinds` settles, from the text alone, which columns are read as numbers and which as labels. `evaluate` works the tree
out on arrays. `expression` is all three as one object. Nothing here knows about files or documents.
"""

from tabreg.expressions.expression import Expression, parse
from tabreg.expressions.tree import ExpressionError

__all__ = ["Expression", "ExpressionError", "parse"]
