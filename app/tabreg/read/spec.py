"""A dataset spec's file."""

import json
from pathlib import Path

from pydantic import ValidationError

from tabreg.documents.dataset import DatasetSpec
from tabreg.documents.errors import InputError, invalid_document


def read_spec(path: Path) -> DatasetSpec:
    data = path.read_bytes()
    try:
        return DatasetSpec.model_validate_json(data.decode(json.detect_encoding(data)))
    except UnicodeError:
        raise InputError("invalid_spec", f"{path} is not UTF-8. Save it again as UTF-8.") from None
    except ValidationError as error:
        raise InputError("invalid_spec", f"{path} is not a dataset spec: {invalid_document(error).detail}") from None
