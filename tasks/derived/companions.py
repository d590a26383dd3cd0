"""What an irradiance dataset's files hold beside it: direct and diffuse light, albedo, temperature and wind."""

import re
from dataclasses import replace

from data_lake.datasets.clean import clean_file
from data_lake.datasets.dataset import Dataset
from data_lake.datasets.settings import DatasetSettings
from data_lake.sources.file_head import FileHead
from data_lake.sources.reading import Request, Source
from data_lake.storage.hashing import key_of
from data_lake.storage.lake import Lake
from data_lake.versions.manifest import InputFile
from models.common.errors import DataError
from tasks.support.code_version import ingest_code

READ_AS: dict[str, dict[str, str | None]] = {
    "direct": {"kind": "irradiance"},
    "diffuse": {"kind": "irradiance"},
    "albedo": {"kind": "generation", "unit": "pu"},  # The kind whose values are plain ratios.
    "temperature": {"kind": "temperature", "unit": None},
    "wind": {"kind": "wind", "unit": None},
}
# A plain table is trusted only for headers that can mean nothing else.
HEADERS = {
    "direct": r"(dni|direct[ _]normal[ _a-z]*?)([ _]*[(\[]?w.*)?",
    "diffuse": r"(dhi|diffuse[ _](horizontal[ _a-z]*?|radiation))([ _]*[(\[]?w.*)?",
}
NEAR_GROUND_M = 10


def companion(dataset: Dataset, variable: str) -> Dataset | None:
    """Read the dataset's raw files again for one of `READ_AS`. None if no file has it. It is not validated."""
    lake, record = dataset.lake, dataset.record
    side_files = {name: Source(lake.local_path(file), name) for name, file in record.side_files.items()}
    settings = DatasetSettings.model_validate(record.settings)
    request = Request(
        dataset.name,
        settings.model_copy(update={"columns": None, **READ_AS[variable]}),
        side_files,
        variable=None if READ_AS[variable]["kind"] == variable else variable,
    )
    key = key_of(variable, record.settings, record.side_files, ingest_code().key)
    files = [found for file in record.inputs if (found := _read(lake, file, request, key)) and found.outline]
    if not files or not (outline := files[0].outline):
        return None
    first = lake.read_frame(outline)
    heights_m = [first.height_m.min()] if variable == "wind" else []
    if any(height > NEAR_GROUND_M for height in heights_m):
        return None
    # In a plain table each column is a site, so the one site goes by another name here.
    sites = files[0].sites if len(dataset.sites) == 1 and first.site.nunique() == 1 else record.sites
    update = {"parts": [file.part for file in files], "heights_m": heights_m, "sites": sites}
    return Dataset(dataset.name, record.model_copy(update=update), lake)


def _read(lake: Lake, file: InputFile, request: Request, settings_key: str) -> InputFile | None:
    key = key_of(settings_key, file.raw)
    if known := lake.recall(key, InputFile):
        return known
    try:
        if file.format.endswith(" table"):
            columns = _headers(Source(lake.local_path(file.raw), file.name), request.variable)
            if len(columns) != 1:
                return None
            request = replace(request, settings=request.settings.model_copy(update={"columns": columns}))
        found, _ = clean_file(lake, file.name, file.raw, request)
    except DataError:  # The dataset's notes say which of these were used.
        return None
    lake.remember(key, found)
    return found


def _headers(source: Source, variable: str | None) -> tuple[str, ...]:
    if variable not in HEADERS:
        return ()
    cells = {cell.strip(" \"'\r") for cell in re.split(r"[,;\t|\n]", FileHead(source).text)}
    return tuple(cell for cell in cells if re.fullmatch(HEADERS[variable], cell, re.IGNORECASE))
