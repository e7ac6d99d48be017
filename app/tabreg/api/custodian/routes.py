from fastapi import APIRouter

from tabreg.api.custodian import datasets, parts, releases

router = APIRouter(prefix="/v1/custodian", tags=["custodian"])
for module in (datasets, parts, releases):
    router.include_router(module.router)
