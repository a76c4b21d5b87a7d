"""File endings that promise a format, which a file of that name must then have."""

from pespsat.errors import InputError
from pespsat.formats.compression import FilePath, plain_suffix

TABLE_ENDINGS = (".csv", ".tsv", ".xlsx")
REPORT_ENDINGS = (".html", ".htm")

_COMMANDS = dict.fromkeys((".svg", ".png", ".pdf"), "plot") | dict.fromkeys(
    (".cnf", ".wcnf", ".mps", ".smt2"), "encode"
)
_OTHERS = """
    .html .htm .json .jsonl .geojson .xml .railml .yaml .yml .toml .md .tex .rtf .doc .docx .odt .ppt .pptx .ics .ipynb
    .xls .xlsm .xlsb .ods .numbers .parquet .feather .arrow .h5 .hdf5 .db .sqlite .mat .npy .npz .pkl .pickle
    .jpg .jpeg .gif .bmp .tif .tiff .webp .eps .ps .zip .7z .rar .tar .tgz .zst .lz4 .lp .opb .dimacs .dot .gml .graphml
"""
_PROMISING = {*TABLE_ENDINGS, *_COMMANDS, *_OTHERS.split()}


def is_report_name(path: FilePath) -> bool:
    return plain_suffix(path) in REPORT_ENDINGS


def require_ending(path: FilePath, cure: str, *written: str) -> None:
    """Refuse an ending that promises another format than those `written`. One that promises none passes."""
    ending = plain_suffix(path)
    if ending in _PROMISING and ending not in written:
        elsewhere = f" (`pespsat {_COMMANDS[ending]}` writes such files)" if ending in _COMMANDS else ""
        raise InputError.at(path, None, f"cannot be written as {ending}{elsewhere}; {cure}")
