"""A Summary as JSON: `schema` is the format, which `dump` writes and `load` reads."""

from tabreg.tabulate.serial.dump import dump_summary
from tabreg.tabulate.serial.load import is_json, load_summary, read_summary

__all__ = ["dump_summary", "is_json", "load_summary", "read_summary"]
