"""The operator's say on declared models."""

from tabreg.api.settings import Settings
from tabreg.documents.dataset import DatasetSpec
from tabreg.documents.errors import InputError


def require_allowed(spec: DatasetSpec, settings: Settings) -> None:
    if spec.models and not settings.allow_models:
        detail = "The operator does not allow `models` (TABREG_ALLOW_MODELS). Declare the dataset without them."
        raise InputError("models_forbidden", detail)
