"""Our side of the race from a file to a finished fit, disclosure control included. Prints what pyfixest's does."""

import json
import sys
from pathlib import Path

from tabreg import fit_linear
from tabreg.disclosure.control import History, prepare
from tabreg.documents.dataset import DatasetSpec
from tabreg.documents.limits import DEFAULT_LIMITS
from tabreg.documents.policy import Policy
from tabreg.documents.reading import RowOptions
from tabreg.documents.release import ReleaseOptions
from tabreg.reread.steps import tabulated
from tabreg.tabulate.files import LocalFiles

if __name__ == "__main__":
    spec = DatasetSpec.model_validate_json(Path(sys.argv[2]).read_bytes())
    summary, _ = tabulated(LocalFiles([Path(sys.argv[1])], RowOptions()), spec, DEFAULT_LIMITS)
    fit = fit_linear(prepare(summary, ReleaseOptions(), Policy(), History()).content, coding="reference")
    shown = [row for row in fit.coefficients if row.term == spec.factors[0].name and row.level != summary.levels[0][0]]
    print(json.dumps([row.estimate for row in shown] + [row.std_error for row in shown]))
