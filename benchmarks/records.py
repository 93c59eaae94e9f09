"""The time and memory that read_records takes. Both should grow in step with the records."""

import argparse
import datetime
import multiprocessing
import random
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

from conventions import read_records

HEADER = ("Patient", "Arrived", "Left", "Weight", "Kind")
KINDS = ("routine", "urgent")
Visit = tuple[int, datetime.datetime, datetime.datetime, float, int]

_MAIN = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
_LINKS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_TEXTS = "".join(f"<si><t>{text}</t></si>" for text in (*KINDS, *HEADER))
_PARTS = {
    "xl/workbook.xml": f'<workbook {_MAIN} xmlns:r="{_LINKS}"><sheets>'
    '<sheet name="Visits" sheetId="1" r:id="a"/></sheets></workbook>',
    "xl/_rels/workbook.xml.rels": "<Relationships>"
    f'<Relationship Id="a" Type="{_LINKS}/worksheet" Target="sheet.xml"/></Relationships>',
    "xl/styles.xml": f"<styleSheet {_MAIN}>"
    '<cellXfs><xf/><xf numFmtId="22"/></cellXfs></styleSheet>',
    "xl/sharedStrings.xml": f"<sst {_MAIN}>{_TEXTS}</sst>",
}


def visits(count: int) -> Iterator[Visit]:
    rng, moment = random.Random(1), datetime.datetime(2026, 1, 13)
    for number in range(1, count + 1):
        moment += datetime.timedelta(seconds=rng.randrange(60))
        left = moment + datetime.timedelta(seconds=rng.randrange(5000))
        yield number, moment, left, rng.randrange(300, 1500) / 10, rng.randrange(2)


def csv_writer(spelling: str, delimiter: str, mark: str) -> Callable[[Path, int], None]:
    def write(path: Path, count: int) -> None:
        with path.open("w", encoding="utf-8", newline="\r\n") as file:
            print(*HEADER, sep=delimiter, file=file)
            for number, arrived, left, weight, kind in visits(count):
                cells = (
                    f"{arrived:{spelling}}",
                    f"{left:{spelling}}",
                    str(weight).replace(".", mark),
                )
                file.write(delimiter.join([str(number), *cells, KINDS[kind]]) + "\n")

    return write


def write_workbook(path: Path, count: int) -> None:
    """Cells in the form that Excel gives them. openpyxl takes minutes to write so many."""
    zero, day = datetime.datetime(1899, 12, 30), datetime.timedelta(days=1)
    header = "".join(f'<c r="{c}1" t="s"><v>{at}</v></c>' for at, c in enumerate("ABCDE", 2))
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book:
        for name, content in _PARTS.items():
            book.writestr(name, content)
        with book.open("xl/sheet.xml", "w") as sheet:
            sheet.write(f'<worksheet {_MAIN}><sheetData><row r="1">{header}</row>'.encode())
            for row, (number, arrived, left, weight, kind) in enumerate(visits(count), 2):
                sheet.write(
                    f'<row r="{row}" spans="1:5"><c r="A{row}"><v>{number}</v></c>'
                    f'<c r="B{row}" s="1"><v>{(arrived - zero) / day}</v></c>'
                    f'<c r="C{row}" s="1"><v>{(left - zero) / day}</v></c>'
                    f'<c r="D{row}"><v>{weight}</v></c>'
                    f'<c r="E{row}" t="s"><v>{kind}</v></c></row>'.encode()
                )
            sheet.write(b"</sheetData></worksheet>")


WRITERS = {
    "CSV": csv_writer("%Y-%m-%d %H:%M:%S", ",", "."),
    "CSV, German": csv_writer("%d.%m.%Y %H:%M:%S", ";", ","),
    "CSV, month names": csv_writer("%d %b %Y %I:%M:%S %p", ",", "."),
    "xlsx": write_workbook,
    "DataFrame": None,
}


def measure(path: Path | None, count: int) -> tuple[float, float]:
    """Seconds, and the process's greatest memory in MB."""
    import resource

    source: Any = path
    if path is None:
        import pandas as pd

        source = pd.DataFrame(visits(count), columns=HEADER)
    start = time.perf_counter()
    records = read_records(source, time="Arrived", unit="min")
    seconds = time.perf_counter() - start
    assert len(records.between("Arrived", "Left")) == count
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tiny", action="store_true")
    counts = (1000,) if parser.parse_args().tiny else (250_000, 1_000_000)
    print("| Five columns as | Records | Seconds | MB |\n|---|---|---|---|")
    fresh = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as folder:
        for name, write in WRITERS.items():
            for count in counts:
                path = Path(folder, "visits")
                if write:
                    write(path, count)
                with ProcessPoolExecutor(1, fresh) as pool:
                    seconds, memory = pool.submit(measure, path if write else None, count).result()
                print(f"| {name} | {count:,} | {seconds:.1f} | {memory:,.0f} |", flush=True)


if __name__ == "__main__":
    main()
