"""The same tables by DuckDB's GROUPING SETS. Prints each level's count and mean, and the cross-tabulations."""

import json
import sys
from itertools import combinations

import duckdb

path, *factors = sys.argv[1:]
sets = [(), *combinations(factors, 1), *combinations(factors, 2)]
grouping = ", ".join(f"({', '.join(each)})" for each in sets)
columns = f"{', '.join(factors)}, count(*), avg(y), sum(y * y)"
duckdb.execute("SET enable_progress_bar = false")
rows = duckdb.execute(f"SELECT {columns} FROM read_parquet(?) GROUP BY GROUPING SETS ({grouping})", [path]).fetchall()
print(json.dumps(rows))
