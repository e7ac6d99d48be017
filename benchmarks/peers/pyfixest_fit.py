"""pyfixest with every factor but the first absorbed. Prints the first factor's estimates and standard errors."""

import json
import sys

import pandas as pd
import pyfixest

path, shown, *absorbed = sys.argv[1:]
rows = pd.read_parquet(path, read_dictionary=[shown, *absorbed])
rows[shown] = rows[shown].cat.reorder_categories(sorted(rows[shown].cat.categories))
fit = pyfixest.feols(f"y ~ {shown} | {' + '.join(absorbed)}", rows, vcov="iid", lean=True, copy_data=False)
print(json.dumps([*fit.coef(), *fit.se()]))
