"""The one reader and writer of users' tables.

A CSV file or workbook goes in, however it was saved. A `Table` comes out, whose columns can be
read as numbers, places or times, with errors that name the cell. Start at `read`, then `table`.
"""

from typing import TYPE_CHECKING

from goldenhour.base.front_door import load_on_use

if TYPE_CHECKING:
    from goldenhour.tables.columns import DATE, LAT, LON, PLACE, POINT, TIME, ZONE, Column
    from goldenhour.tables.columns import best_headers, fitting_headers, header_key
    from goldenhour.tables.files.archives import MAX_TABLE_BYTES, check_json_depth, unpacked
    from goldenhour.tables.files.encodings import decode
    from goldenhour.tables.log_stamps import DAY_SECONDS, RECEIVED, find_stamp, read_receipts
    from goldenhour.tables.log_stamps import read_stamp
    from goldenhour.tables.options import DateOrder, DecimalMark, TableOptions
    from goldenhour.tables.read import TABLE_SUFFIXES, read_table, read_unpacked
    from goldenhour.tables.table import Table, listed, table_of
    from goldenhour.tables.values.cells import cell_text, plain_text
    from goldenhour.tables.values.dates import split_moment
    from goldenhour.tables.values.ids import ascii_digits, id_key, normal_id
    from goldenhour.tables.values.numbers import is_blank, read_numbers
    from goldenhour.tables.values.points import SWAPPED, near_bounds, parse_point, swap_hint
    from goldenhour.tables.write import write_csv
else:
    __getattr__ = load_on_use(__name__)
